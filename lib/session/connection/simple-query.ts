import type { LiveStatement } from '../../monitor/activity/index.js'
import { readStatements, type Statement } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { checkStatementSize, StatementController } from '../backend/index.js'
import { prepareStatement } from '../commands/index.js'
import { backend } from '../wire/index.js'
import { executePortal } from './execute.js'

/** Answers a Query message, up to but without ReadyForQuery. */
export async function simpleQuery(session: Session, sql: string): Promise<void> {
  const { connection, transaction } = session
  session.statements.remove('')
  session.startStatement()
  let controller = new StatementController()
  checkStatementSize(sql, session.limits)
  const statements = await session.preparing(sql, controller, () => readStatements(sql, controller.signal))
  if (statements.length === 0) connection.send(backend.emptyQueryResponse)
  for (const [i, statement] of statements.entries()) {
    // A cancel that came too late for one statement still stops the next.
    controller.throwIfAborted()
    if (i > 0) controller = new StatementController()
    transaction.start(Date.now())
    if (statements.length > 1) transaction.becomeImplicitBlock()
    await session.tracking(statement.text.trim(), controller, (live) =>
      session.interruptibly(controller, () =>
        runStatement(session, statement, controller, live, i === statements.length - 1),
      ),
    )
    if (connection.congested) await connection.drained()
  }
}

async function runStatement(
  session: Session,
  statement: Statement,
  controller: StatementController,
  live: LiveStatement,
  isLast: boolean,
): Promise<void> {
  const caller = session.caller(controller)
  const command = await prepareStatement(statement, { session, caller, isUnnamed: true })
  const columns = command.columns?.()
  const format = command.simpleFormat?.() ?? 'text'
  const formats = columns?.map(() => format) ?? []
  const run = await command.bind([], caller)
  const portal = session.portals.open({ name: '', run, columns, formats, controller, live })
  if (columns) session.connection.send(backend.rowDescription(columns, formats, session.charset))
  // A client must not be told that its last statement is complete if the commit then fails.
  await executePortal(session, portal, Infinity, isLast ? () => session.transaction.commitImplicit() : undefined)
  session.portals.close('')
}
