import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, Format, Parameter } from '../../common/types/index.js'
import { checkSameColumns, type PreparedQuery } from '../../executor/query/index.js'
import { readStatements } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, checkStatementSize, parameterFromClient, StatementController } from '../backend/index.js'
import { prepareQuery, prepareStatement } from '../commands/index.js'
import { backend, type Message } from '../wire/index.js'
import { executePortal } from './execute.js'
import { arePlain, checkParameters } from './parameters.js'

const EMPTY = action(() => '')

export async function parse(session: Session, { name, sql, parameterTypes }: Message<'Parse'>): Promise<void> {
  if (name === '') session.statements.remove(name)
  session.startStatement()
  const controller = new StatementController()
  checkStatementSize(sql, session.limits)
  const command = await session.preparing(sql, controller, async () => {
    const [statement, another] = await readStatements(sql, controller.signal)
    if (another) throw new SqlError('syntax_error', 'cannot insert multiple commands into a prepared statement')
    if (!statement) return EMPTY
    const caller = session.caller(controller)
    return prepareStatement(statement, { session, caller, parameterTypes, isUnnamed: name === '' })
  })
  controller.throwIfAborted()
  session.statements.add(name, { ...command, sql, parameterTypes: command.parameterTypes ?? parameterTypes })
  session.connection.send(backend.parseComplete)
}

export async function bind(session: Session, message: Message<'Bind'>): Promise<void> {
  session.startStatement()
  const statement = session.statements.mustFind(message.statement)
  const parameters = parametersOf(message, statement.parameterTypes, session)
  if (!statement.recovers) session.transaction.assertUsable()
  const columns = statement.columns?.()
  const formats = columns ? formatsFor(columns.length, message.resultFormats) : []
  if (!formats) {
    const counts = `${message.resultFormats.length} result formats but query has ${columns?.length} columns`
    throw new SqlError('protocol_violation', `bind message has ${counts}`)
  }
  const controller = new StatementController()
  await session.tracking(statement.sql ?? `EXECUTE ${message.statement}`, controller, async (live) => {
    const caller = session.caller(controller)
    // Within a batch of INSERTs, reading every value twice would cost too much. Execute refuses a bad one.
    const isInBatch = statement.changesRows && session.transaction.catalog.isBuffering
    const passes = isInBatch || arePlain(parameters, statement.parameterTypes)
    const run = await session.interruptibly(controller, () =>
      passes
        ? statement.bind(parameters, caller)
        : checkParameters(parameters, statement.parameterTypes, session.postgres, caller).then(() =>
            statement.bind(parameters, caller),
          ),
    )
    controller.throwIfAborted()
    session.portals.open({
      name: message.portal,
      run,
      columns,
      formats,
      controller,
      live,
      recovers: statement.recovers,
    })
  })
  session.connection.send(backend.bindComplete)
}

/** A Bind message gives no format for text, one for all, or one for each. */
function formatsFor(count: number, given: readonly Format[]): readonly Format[] | undefined {
  if (given.length <= 1) return new Array<Format>(count).fill(given[0] ?? 'text')
  return given.length === count ? given : undefined
}

function parametersOf(message: Message<'Bind'>, types: readonly number[], { charset }: Session): Parameter[] {
  const { values, parameterFormats, statement } = message
  const formats = formatsFor(values.length, parameterFormats)
  if (!formats) {
    const counts = `${parameterFormats.length} parameter formats but ${values.length} parameters`
    throw new SqlError('protocol_violation', `bind message has ${counts}`)
  }
  if (values.length !== types.length) {
    const counts = `${values.length} parameters, but prepared statement "${statement}" requires ${types.length}`
    throw new SqlError('protocol_violation', `bind message supplies ${counts}`)
  }
  return formats.map((format, i) => parameterFromClient(values[i] ?? null, format, types[i] ?? 0, charset))
}

/** `isFresh` tells that the statement was parsed by the message before, so that its tables need no second look. */
export function describe(
  session: Session,
  { target, name }: Message<'Describe'>,
  isFresh: boolean,
): void | Promise<void> {
  if (target === 'portal') {
    const { columns, formats } = session.portals.mustFind(name, 'portal').definition
    return session.connection.send(describeRows(session, columns, formats))
  }
  const { query, columns, parameterTypes } = session.statements.mustFind(name)
  const described = columns?.()
  const rows = describeRows(session, described, [])
  session.connection.send(backend.parameterDescription(parameterTypes))
  if (isFresh || !query || !described) return session.connection.send(rows)
  return recheck(session, query).then(() => session.connection.send(rows))
}

/** Fails if the query's tables have changed so that it is wrong, or has other columns. */
async function recheck(session: Session, query: PreparedQuery): Promise<void> {
  session.startStatement()
  const controller = new StatementController()
  await session.preparing(query.sql, controller, async () => {
    const preparation = { session, caller: session.caller(controller), parameterTypes: query.parameterTypes }
    checkSameColumns((await prepareQuery({ text: query.sql, offset: 0 }, preparation)).columns, query.columns)
  })
}

function describeRows(
  session: Session,
  columns: readonly ColumnDescription[] | undefined,
  formats: readonly Format[],
): Buffer {
  if (!columns) return backend.noData
  session.transaction.assertUsable()
  return backend.rowDescription(columns, formats, session.charset)
}

export async function execute(session: Session, { portal: name, maxRows }: Message<'Execute'>): Promise<void> {
  session.startStatement()
  const portal = session.portals.mustFind(name, 'portal')
  const { controller, recovers, live } = portal.definition
  session.latest = live
  if (!recovers) session.transaction.assertUsable()
  await session.interruptibly(controller, () => executePortal(session, portal, maxRows > 0 ? maxRows : Infinity))
  session.transaction.becomeImplicitBlock()
}

export function close(session: Session, { target, name }: Message<'Close'>): void {
  if (target === 'portal') session.portals.close(name)
  else session.statements.remove(name)
  session.connection.send(backend.closeComplete)
}
