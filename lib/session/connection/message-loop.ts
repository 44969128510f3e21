import { SQLSTATE, SqlError, toSqlError } from '../../common/errors/index.js'
import type { Session } from '../backend/index.js'
import { clearTimers, timersWhileWaiting } from '../backend/index.js'
import type { SettingValues } from '../settings/index.js'
import { backend, decodeMessage, type FrontendMessage, type MessageFrame } from '../wire/index.js'
import { bind, close, describe, execute, parse } from './extended-query.js'
import { simpleQuery } from './simple-query.js'

/** The settings that a client is told of at the start, and whenever they change. */
const REPORTED = [
  'application_name',
  'client_encoding',
  'DateStyle',
  'default_transaction_read_only',
  'in_hot_standby',
  'integer_datetimes',
  'IntervalStyle',
  'is_superuser',
  'scram_iterations',
  'search_path',
  'server_encoding',
  'server_version',
  'session_authorization',
  'standard_conforming_strings',
  'TimeZone',
]

/** Query, Sync and FunctionCall, which ReadyForQuery answers whether they fail or not. */
const ENDS_CYCLE = 'QSF'
/** CopyData, CopyDone and CopyFail: what is left of a COPY that has failed. They are dropped unread. */
const OF_COPY = 'dcf'

/** Answers a session's messages, one at a time. */
export class MessageLoop {
  readonly #session: Session
  readonly #reported = new Map<string, string>()
  #reportedValues: SettingValues | undefined
  /** After an error in the extended protocol, everything up to the next Sync is ignored. */
  #skipping = false
  /** The name of the statement, if the last message was a Parse. */
  #justParsed: string | undefined

  constructor(session: Session) {
    this.#session = session
  }

  /** Ends when the connection closes, and throws what should close it. */
  async run(keyData: Buffer): Promise<void> {
    const { connection } = this.#session
    this.#reportSettings()
    connection.send(keyData)
    this.#ready()
    for (let frame = await this.#read(); frame; frame = connection.poll() ?? (await this.#read())) {
      if (OF_COPY.includes(frame.code)) continue
      this.#session.idleSince = undefined
      if (frame.code === 'S' || frame.code === 'X') this.#skipping = false
      if (this.#skipping) continue
      try {
        const answering = this.#answer(decodeMessage(frame, this.#session.charset))
        if (answering) await answering
        if (ENDS_CYCLE.includes(frame.code)) await this.#session.transaction.commitImplicit()
      } catch (error) {
        await this.#fail(toSqlError(error), frame)
      }
      if (ENDS_CYCLE.includes(frame.code)) this.#ready()
    }
  }

  async #read(): Promise<MessageFrame | undefined> {
    const session = this.#session
    const timers = timersWhileWaiting(session)
    try {
      return await session.connection.read()
    } finally {
      clearTimers(timers)
    }
  }

  #answer(message: FrontendMessage): void | Promise<void> {
    const session = this.#session
    const justParsed = this.#justParsed
    this.#justParsed = message.type === 'Parse' ? message.name : undefined
    switch (message.type) {
      case 'Query':
        return simpleQuery(session, message.sql)
      case 'Parse':
        return parse(session, message)
      case 'Bind':
        return bind(session, message)
      case 'Describe':
        return describe(session, message, message.name === justParsed)
      case 'Execute':
        return execute(session, message)
      case 'Close':
        return close(session, message)
      case 'Flush':
        return session.connection.flush()
      case 'Terminate':
        return session.connection.close()
      case 'FunctionCall':
        throw new SqlError('feature_not_supported', 'fast-path function calls are not supported')
      // Sync needs only its ReadyForQuery.
      default:
        return
    }
  }

  async #fail(error: SqlError, frame: MessageFrame): Promise<void> {
    if (error.diagnostic.severity === 'FATAL' && error.code === SQLSTATE.protocol_violation) throw error
    const { connection, transaction, monitor, pid, latest } = this.#session
    if (error.code === SQLSTATE.internal_error) {
      monitor.log.error({ query: latest?.record.id, pid, err: error }, 'statement failed')
    }
    connection.send(backend.errorResponse({ ...error.diagnostic, severity: 'ERROR' }, this.#session.charset))
    await transaction.fail()
    this.#skipping = !ENDS_CYCLE.includes(frame.code)
    // A Flush would be skipped, and the client may be waiting on one.
    if (this.#skipping) connection.flush()
  }

  #ready(): void {
    const { connection, transaction } = this.#session
    this.#reportSettings()
    connection.send(backend.readyForQuery[transaction.status])
    connection.flush()
    this.#session.becomeIdle()
  }

  #reportSettings(): void {
    const { settings, connection, charset } = this.#session
    if (settings.state.current === this.#reportedValues) return
    this.#reportedValues = settings.state.current
    for (const name of REPORTED) {
      const value = settings.get(name.toLowerCase())
      if (value === undefined || value === this.#reported.get(name)) continue
      this.#reported.set(name, value)
      connection.send(backend.parameterStatus(name, value, charset))
    }
  }
}
