import type { Transaction } from '../../catalog/index.js'
import type { Caller } from '../../mirror/index.js'
import type { PreparedQuery } from '../../query/index.js'
import type { Parameter } from '../../types/index.js'
import { changeCommand } from '../commands/changes.js'
import { openQuery, prepareQuery } from '../commands/select.js'
import type { Session } from '../session.js'

/** One execution of a definition, which may run statements of its own. */
export class Work {
  readonly catalog: Transaction

  /** Fails in a read-only transaction. */
  constructor(
    command: string,
    readonly session: Session,
    readonly caller: Caller,
  ) {
    this.catalog = session.transaction.writer(command)
  }

  async hasRows(table: string, condition: string): Promise<boolean> {
    const query = await openQuery(
      this.session,
      await this.prepare(`select 1 from ${table} where ${condition} limit 1`),
      [],
      this.caller,
    )
    let rows = 0
    for await (const batch of query.rows(['text'])) rows += batch.rows
    return rows > 0
  }

  /** Runs an INSERT or an UPDATE, and returns the number in its tag. */
  async change(sql: string, types: readonly number[] = [], parameters: readonly Parameter[] = []): Promise<number> {
    const run = await changeCommand(this.session, await this.prepare(sql, types)).bind(parameters, this.caller)
    const tag = String(await run([]))
    await this.session.transaction.flush()
    return Number(tag.slice(tag.lastIndexOf(' ')))
  }

  private prepare(text: string, parameterTypes?: readonly number[]): Promise<PreparedQuery> {
    return prepareQuery({ text }, { session: this.session, caller: this.caller, parameterTypes })
  }
}
