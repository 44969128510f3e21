// ANALYZE and COMPUTE STATS.

import { notSupported, SQLSTATE, SqlError } from '../../common/errors/index.js'
import { analyze } from '../../executor/modify/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import { TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import { mustFindRelation, ownedTable } from '../../postgres/lookup/index.js'
import { namesOf, partsOf } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, type Command } from '../backend/index.js'
import type { CommandHandler } from './handler.js'

type AnalyzeTarget = Readonly<{ parts: readonly string[]; columns: readonly string[] }>

/** Not the caller's, not an Iceberg table of ours, or changed by the transaction. */
const SKIPPED: readonly string[] = [
  SQLSTATE.insufficient_privilege,
  SQLSTATE.wrong_object_type,
  SQLSTATE.feature_not_supported,
  SQLSTATE.active_sql_transaction,
]

export const vacuum: CommandHandler<'VacuumStmt'> = ({ tree }, { session }) => {
  if (tree.is_vacuumcmd) throw notSupported('VACUUM')
  const subjects = tree.rels
    ?.flatMap((node) => ('VacuumRelation' in node ? node.VacuumRelation : []))
    .map(({ relation, va_cols: columns }) => ({ parts: partsOf(relation), columns: namesOf(columns) }))
  return analyzing('ANALYZE', subjects, session)
}

export const computeStats: CommandHandler<'ComputeStatsStmt'> = ({ tree: { table, columns } }, { session }) =>
  analyzing('COMPUTE STATS', [{ parts: table.parts, columns }], session)

/** As in PostgreSQL, a table that cannot be analysed is skipped with a warning, and silently if none was named. */
function analyzing(tag: string, named: readonly AnalyzeTarget[] | undefined, session: Session): Command {
  return action(async (caller) => {
    const catalog = session.transaction.writer(tag)
    const everything = async (): Promise<AnalyzeTarget[]> =>
      (await catalog.list()).tables.map(({ schema, name }) => ({ parts: [schema, name], columns: [] }))
    for (const subject of named ?? (await everything())) {
      await analyzeOne(subject, session, caller).catch((error) => {
        if (!(error instanceof SqlError && SKIPPED.includes(error.code))) throw error
        const message = `skipping "${subject.parts.at(-1)}": ${error.message}`
        if (named) session.notice({ severity: 'WARNING', code: SQLSTATE.warning, message })
      })
    }
    return tag
  })
}

async function analyzeOne({ parts, columns }: AnalyzeTarget, session: Session, caller: TrackedCaller): Promise<void> {
  const { postgres, workers } = session.executor
  const { catalog } = session.transaction
  if ((await mustFindRelation(parts, postgres, caller)).schema === TEMPORARY_SCHEMA) return
  const name = await ownedTable({ parts, position: 0 }, 0, postgres, caller)
  const { definition } = await catalog.open(name)
  const missing = columns.find((column) => !definition.columns.some((one) => one.name === column))
  if (missing !== undefined) {
    throw new SqlError('undefined_column', `column "${missing}" of relation "${name.name}" does not exist`)
  }
  await analyze(await catalog.target(name), columns, workers, caller)
}
