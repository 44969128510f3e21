import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import { pinChange } from '../../engine/data-cache/index.js'
import { evaluateConstants, type TrackedCaller } from '../../executor/query/index.js'
import { EVERY_ROW, keepsAll, type Predicate, type TableName } from '../../lake/table/index.js'
import { scanRequests } from '../../planner/plan/index.js'
import { TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import { findRelation, ownedTable, quoteParts } from '../../postgres/lookup/index.js'
import type { Session } from '../backend/index.js'
import { action } from '../backend/index.js'
import type { CommandHandler } from './handler.js'
import { prepareQuery } from './select.js'

/** The choice is kept in the metastore, so the table itself need not be writable. */
export const setCached: CommandHandler<'SetCachedStmt'> = ({ tree, offset = 0 }, { session }) =>
  action(async (caller) => {
    const { postgres, dataCache } = session.executor
    const catalog = session.transaction.writer('ALTER TABLE')
    if (tree.missingOk && !(await findRelation(tree.table.parts, postgres, caller))) {
      const message = `relation "${tree.table.parts.at(-1)}" does not exist, skipping`
      session.notice({ severity: 'NOTICE', code: SQLSTATE.successful_completion, message })
      return 'ALTER TABLE'
    }
    const name = await ownedTable(tree.table, offset, postgres, caller)
    if (name.schema === TEMPORARY_SCHEMA) throw new SqlError('feature_not_supported', 'cannot cache a temporary table')
    const table = await catalog.open(name)
    const filter = tree.isCached ? await filterOf(name, tree.condition, session, caller) : undefined
    if (filter) session.transaction.whenSettled(dataCache.pins.hold())
    for (const message of filter ? await dataCache.pins.pin(table, filter, caller.signal) : []) {
      session.notice({ severity: 'WARNING', code: SQLSTATE.warning, message })
    }
    await catalog.apply(pinChange(table.definition, filter))
    return 'ALTER TABLE'
  })

/** What a query with this condition would skip files by. */
async function filterOf(
  { schema, name }: TableName,
  condition: string | undefined,
  session: Session,
  caller: TrackedCaller,
): Promise<Predicate> {
  if (condition === undefined) return EVERY_ROW
  const { postgres } = session
  const text = `select from ${quoteParts([schema, name])} where (${condition}\n)`
  const analysis = await postgres.analyse((await prepareQuery({ text }, { session, caller })).sql, [], caller)
  await postgres.checkPrivileges(analysis, caller)
  if (analysis.kind === 'plan') {
    const constants = await evaluateConstants(analysis.plan, { postgres, caller, analysis, parameters: [] })
    const [request, other] = scanRequests(analysis.plan, constants).values()
    if (request && !other && !keepsAll(request.filter)) return request.filter
  }
  throw new SqlError('feature_not_supported', 'cannot choose files to cache by this condition', {
    hint: 'Compare columns with constants.',
  })
}
