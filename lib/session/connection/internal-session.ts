import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import type { Profile } from '../../monitor/explain/index.js'
import { readStatements } from '../../postgres/parser/index.js'
import type { CommandResult, Session } from '../backend/index.js'
import { StatementController } from '../backend/index.js'
import { prepareStatement, viewerOf } from '../commands/index.js'
import { UTF8 } from '../wire/index.js'
import { InternalTransaction } from './internal-transaction.js'

type TextRow = readonly (string | null)[]

export type TextResult = Readonly<{ columns: readonly ColumnDescription[]; rows: readonly TextRow[] }>

/** A session that the gateway itself holds for a role. Its statements are our own, and their results are small. */
export class InternalSession {
  constructor(
    private readonly session: Session,
    private readonly signal: AbortSignal,
  ) {}

  /** Runs a statement as a client's would be run. */
  run(sql: string, ...values: string[]): Promise<TextResult> {
    return this.#answer(sql, values, true)
  }

  /** As `run`, but it leaves a record only if it fails, so that watching does not fill the log. */
  runUnlogged(sql: string, ...values: string[]): Promise<TextResult> {
    return this.#answer(sql, values, false)
  }

  /** Undefined if the gateway no longer has it, or if it is not this role's to see. */
  async profile(id: string): Promise<Profile | undefined> {
    const { session, signal } = this
    session.startStatement()
    return session.monitor.profiles.find(id, await viewerOf(session.caller({ signal })), signal)
  }

  /** Commits several steps as one transaction, which is recorded under `title`. */
  transact<Result>(title: string, work: (transaction: InternalTransaction) => Promise<Result>): Promise<Result> {
    return this.#committing(title, true, (signal) => work(new InternalTransaction(this.session, signal)))
  }

  #answer(sql: string, values: readonly string[], isLogged: boolean): Promise<TextResult> {
    return this.#committing(sql, isLogged, (signal) => this.#execute(sql, values, signal))
  }

  async #committing<Result>(
    sql: string,
    isLogged: boolean,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const { session, signal } = this
    const controller = new StatementController()
    const unlink = controller.follow(signal)
    session.startStatement()
    try {
      return await session.tracking(sql, controller, async (live) => {
        const answer = await session.interruptibly(controller, () => work(controller.signal))
        await session.transaction.commit()
        if (isLogged) live.end()
        else live.discard()
        return answer
      })
    } catch (error) {
      await session.transaction.rollback()
      throw error
    } finally {
      unlink()
    }
  }

  async #execute(sql: string, values: readonly string[], signal: AbortSignal): Promise<TextResult> {
    const [statement] = await readStatements(sql, signal)
    if (!statement) throw new SqlError('syntax_error', 'syntax error at end of input')
    const { session } = this
    const caller = session.caller({ signal })
    const command = await prepareStatement(statement, { session, caller, parameterTypes: [] })
    const columns = command.columns?.() ?? []
    const parameters = values.map((value) => ({ format: 'text' as const, bytes: Buffer.from(value) }))
    const run = await command.bind(parameters, caller)
    return { columns, rows: await rowsOf(await run(columns.map(() => 'text'))) }
  }
}

async function rowsOf(outcome: CommandResult): Promise<TextRow[]> {
  const rows: TextRow[] = []
  if (typeof outcome === 'string') return rows
  for await (const batch of outcome.rows) {
    for (const fields of fieldsOf(batch)) rows.push(fields.map((field) => field && UTF8.decode(field)))
  }
  return rows
}
