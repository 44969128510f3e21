import type { Node } from 'libpg-query'
import { notSupported } from '../../common/errors/index.js'
import type { Parameter, RowStream } from '../../common/types/index.js'
import { type PreparedQuery, type RowSource, rowSourceOf, type TrackedCaller } from '../../executor/query/index.js'
import type { LiveStatement } from '../../monitor/activity/index.js'
import { type Excerpt, relocate, unexpectedParameter } from '../../postgres/parser/index.js'
import type { CommandRunner, PreparedStatement, Session } from '../backend/index.js'
import type { CommandHandler, Preparation } from './handler.js'

const selectTag = (count: number): string => `SELECT ${count}`

/** Refuses the writes that can stand where a query does. */
export function assertQuery(node: Node | undefined): void {
  if (!node || !('SelectStmt' in node)) throw notSupported('a statement other than a query in this place')
  const { intoClause, withClause } = node.SelectStmt
  if (intoClause) throw notSupported('SELECT INTO')
  for (const cte of withClause?.ctes ?? []) {
    if ('CommonTableExpr' in cte && !('SelectStmt' in (cte.CommonTableExpr.ctequery ?? {}))) {
      throw notSupported('a data-modifying statement in WITH')
    }
  }
}

export async function prepareQuery(
  excerpt: Excerpt,
  { session, caller, parameterTypes }: Preparation,
): Promise<PreparedQuery> {
  try {
    const query = await session.executor.prepare(excerpt.text, parameterTypes ?? [], caller)
    if (!parameterTypes && query.parameterTypes.length > 0) throw unexpectedParameter(excerpt.text)
    return query
  } catch (error) {
    throw relocate(error, excerpt)
  }
}

export async function openQuery(
  session: Session,
  query: PreparedQuery,
  parameters: readonly Parameter[],
  caller: TrackedCaller,
): Promise<RowSource> {
  session.transaction.hasQueried = true
  return rowSourceOf(await session.executor.open(query, parameters, caller))
}

/** Rows on their way to the client. They are counted, and so is the time that it takes over them. */
export async function* delivered(rows: RowStream, statement: LiveStatement | undefined): RowStream {
  for await (const batch of rows) {
    statement?.deliver(batch.rows)
    yield batch
    statement?.resume()
  }
}

export function queryCommand(session: Session, query: PreparedQuery): PreparedStatement {
  return {
    query,
    parameterTypes: query.parameterTypes,
    columns: () => query.columns,
    async bind(parameters, caller): Promise<CommandRunner> {
      const { latest } = session
      const rows = await openQuery(session, query, parameters, caller)
      return (formats) => ({ rows: delivered(rows(formats), latest), tag: selectTag })
    },
  }
}

export const select: CommandHandler<'SelectStmt'> = async (statement, preparation) => {
  assertQuery({ SelectStmt: statement.tree })
  return queryCommand(preparation.session, await prepareQuery(statement, preparation))
}
