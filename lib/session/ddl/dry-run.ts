import { notSupported, SqlError } from '../../common/errors/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import {
  type Caller,
  type DryRun,
  type EmbeddedPostgres,
  isReservedSchema,
  type Transition,
} from '../../postgres/embedded/index.js'
import { type Excerpt, relocate } from '../../postgres/parser/index.js'

/** Has PostgreSQL try a definition, and passes its notices on. */
export async function dryRunOf(excerpt: Excerpt, postgres: EmbeddedPostgres, caller: Caller): Promise<DryRun> {
  try {
    const dryRun = await postgres.dryRun(excerpt.text, caller)
    refuseWhatCannotBeKept(dryRun)
    for (const notice of dryRun.notices) caller.events.notice({ ...notice, position: undefined })
    return dryRun
  } catch (error) {
    throw relocate(error, excerpt)
  }
}

function refuseWhatCannotBeKept({ schemas, relations }: DryRun): void {
  const sides = <Item>({ before, after }: Transition<Item>): Item[] => [before, after].flatMap((side) => side ?? [])
  const touched = [
    ...relations.flatMap(sides).map(({ schema }) => schema),
    ...schemas.flatMap(sides).map(({ name }) => name),
  ]
  const reserved = touched.find((schema) => isReservedSchema(schema) || schema === SYSTEM_SCHEMA)
  if (reserved) throw new SqlError('insufficient_privilege', `permission denied: "${reserved}" is a system schema`)
  for (const { kind, attributes, constraints } of relations.flatMap(({ after }) => after ?? [])) {
    if (kind === 'S') {
      throw new SqlError('feature_not_supported', 'serial and identity columns are not supported', {
        hint: 'Use a uuid column with DEFAULT gen_random_uuid(), or supply the numbers.',
      })
    }
    if (kind === 'r' && attributes.some(({ hasCollatedField }) => hasCollatedField))
      throw notSupported('a collation on a field of a composite column')
    if (constraints.some((constraint) => constraint.kind === 'x')) throw notSupported('EXCLUDE')
  }
}
