import { notSupported, SqlError } from '../../common/errors/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import {
  type Caller,
  isReservedSchema,
  type Mirror,
  type Rehearsal,
  type Transition,
} from '../../postgres/embedded/index.js'
import { type Excerpt, relocate } from '../../postgres/parser/index.js'

/** Has PostgreSQL try a definition, and passes its notices on. */
export async function rehearsalOf(excerpt: Excerpt, mirror: Mirror, caller: Caller): Promise<Rehearsal> {
  try {
    const rehearsal = await mirror.rehearse(excerpt.text, caller)
    refuseWhatCannotBeKept(rehearsal)
    for (const notice of rehearsal.notices) caller.events.notice({ ...notice, position: undefined })
    return rehearsal
  } catch (error) {
    throw relocate(error, excerpt)
  }
}

function refuseWhatCannotBeKept({ schemas, relations }: Rehearsal): void {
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
    if (kind === 'r' && attributes.some(({ hasCollation }) => hasCollation)) throw notSupported('COLLATE on a column')
    if (constraints.some((constraint) => constraint.kind === 'x')) throw notSupported('EXCLUDE')
  }
}
