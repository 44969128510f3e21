import type { SelectStmt } from 'libpg-query'
import { analyseChange, applyChange, checkMayOverwrite, optimize } from '../../executor/modify/index.js'
import { type PreparedQuery, writeOf } from '../../executor/query/index.js'
import { changesOf } from '../../postgres/analyzer/index.js'
import type { WriteAnalysis } from '../../postgres/embedded/index.js'
import { liftLiterals, type Statement } from '../../postgres/parser/index.js'
import type { PreparedStatement, Session } from '../backend/index.js'
import { action, type CommandResult } from '../backend/index.js'
import type { CommandHandler, Preparation } from './handler.js'
import { prepareQuery } from './select.js'

const CHANGES = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt']

/** Whether a statement changes rows, if only in its WITH clause. */
export function isChange(node: object = {}): boolean {
  if (!('SelectStmt' in node)) return CHANGES.some((kind) => kind in node)
  const { withClause, intoClause } = node.SelectStmt as SelectStmt
  return (
    !intoClause && !!withClause?.ctes?.some((cte) => 'CommonTableExpr' in cte && isChange(cte.CommonTableExpr.ctequery))
  )
}

const commandOf = (analysis: WriteAnalysis): string => (analysis.kind === 'change' ? analysis.change.command : 'SELECT')

export function changeCommand(session: Session, query: PreparedQuery, overwrite = false): PreparedStatement {
  const insertion = overwrite ? 'overwrite' : 'buffered'
  return {
    query,
    changesRows: true,
    parameterTypes: query.parameterTypes,
    columns: () => (query.columns.length > 0 ? query.columns : undefined),
    bind:
      (parameters, caller) =>
      async (formats): Promise<CommandResult> => {
        const execution = writeOf(await session.executor.open(query, parameters, caller))
        const { analysis } = execution
        const command = commandOf(analysis)
        for (const { table } of changesOf(analysis)) session.transaction.writer(command, table)
        if (analysis.kind === 'change' && overwrite)
          await checkMayOverwrite(analysis.change.table, session.executor, caller)
        const { count, returned } = await applyChange(execution, session.transaction.catalog, { formats, insertion })
        const tag = (rows: number): string => `${command === 'INSERT' ? 'INSERT 0' : command} ${rows}`
        if (query.columns.length > 0) return { rows: returned, tag }
        return tag(count)
      },
  }
}

export async function change(statement: Statement, preparation: Preparation): Promise<PreparedStatement> {
  const next = await nextOfBatch(statement, preparation)
  if (next) return next
  const query = await prepareQuery(statement, preparation)
  return changeCommand(preparation.session, query, statement.clauses?.overwrite !== undefined)
}

/** INSERTs that follow one another and differ only in their literals are analysed once. */
async function nextOfBatch(statement: Statement, preparation: Preparation): Promise<PreparedStatement | undefined> {
  const { session, isUnnamed, parameterTypes = [] } = preparation
  const mayBe =
    isUnnamed && session.transaction.catalog.isBuffering && parameterTypes.length === 0 && !statement.clauses
  const lifted = mayBe && liftLiterals(statement.text)
  if (!lifted) return undefined
  // If it fails, the statement as it was written has the better error.
  const query = await prepareQuery(lifted, { ...preparation, parameterTypes: lifted.types }).catch(() => undefined)
  if (!query) return undefined
  const command = changeCommand(session, query)
  return {
    parameterTypes,
    bind: (_, caller) => async (formats) => {
      try {
        return await (await command.bind(lifted.parameters, caller))(formats)
      } catch (error) {
        await prepareQuery(statement, { session, caller })
        throw error
      }
    },
  }
}

export const optimizeTable: CommandHandler<'OptimizeStmt'> = ({ tree: { table, condition } }, { session }) =>
  action(async (caller) => {
    const deletion = await analyseChange({ kind: 'delete', table, condition }, session.executor, caller)
    await optimize(deletion, session.transaction.writer('OPTIMIZE', deletion.analysis.change.table))
    return 'OPTIMIZE'
  })
