import { backend } from '../wire/index.js'
import { prepareStatement } from './commands/handlers.js'
import { executePortal } from './execute.js'
import type { Session } from './session.js'
import { readStatements } from './syntax/read.js'
import type { Statement } from './syntax/statement.js'

/** Answers a Query message, up to but without ReadyForQuery. */
export async function simpleQuery(session: Session, sql: string): Promise<void> {
  const { connection, transaction } = session
  session.statements.remove('')
  session.startStatement()
  let controller = new AbortController()
  const statements = await session.interruptibly(controller, () => readStatements(sql, controller.signal))
  if (statements.length === 0) connection.send(backend.emptyQueryResponse)
  transaction.severalStatements = statements.length > 1
  try {
    for (const [i, statement] of statements.entries()) {
      // A cancel that came too late for one statement still stops the next.
      controller.signal.throwIfAborted()
      if (i > 0) controller = new AbortController()
      await session.interruptibly(controller, () => runStatement(session, statement, controller))
      if (connection.congested) await connection.drained()
    }
  } finally {
    transaction.severalStatements = false
  }
}

async function runStatement(session: Session, statement: Statement, controller: AbortController): Promise<void> {
  session.transaction.start(Date.now())
  const caller = session.caller(controller.signal)
  const command = await prepareStatement(statement, { session, caller })
  const columns = command.columns?.()
  const format = command.simpleFormat?.() ?? 'text'
  const formats = columns?.map(() => format) ?? []
  const run = await command.bind([], caller)
  const portal = session.portals.open({ name: '', run, columns, formats, controller })
  if (columns) session.connection.send(backend.rowDescription(columns, formats, session.charset))
  await executePortal(session, portal, Infinity)
  session.portals.close('')
}
