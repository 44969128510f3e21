import type { Transaction } from '../../catalog/index.js'
import { SqlError } from '../../errors/index.js'
import type { Caller } from '../../mirror/index.js'
import type { PreparedQuery } from '../../query/index.js'
import type { Parameter } from '../../types/index.js'
import type { Command } from '../command.js'
import type { Preparation } from '../commands/handler.js'
import type { Session } from '../session.js'
import { readStatements } from '../syntax/read.js'
import type { Statement } from '../syntax/statement.js'

export type Prepare = (statement: Statement, preparation: Preparation) => Command | Promise<Command>

export type Arguments = Readonly<{ query: PreparedQuery; parameters: readonly Parameter[] }>

/** One execution of a definition, which may run statements of its own. */
export class Work {
  readonly catalog: Transaction

  /** Fails in a read-only transaction. */
  constructor(
    command: string,
    readonly session: Session,
    readonly caller: Caller,
    private readonly prepare: Prepare,
  ) {
    this.catalog = session.transaction.writer(command)
  }

  /** How many rows the statement returned or changed. */
  async count(sql: string, given?: Arguments): Promise<number> {
    try {
      const tag = await this.run(sql, given)
      await this.session.transaction.flush()
      return Number(tag.slice(tag.lastIndexOf(' ')))
    } catch (error) {
      // A position would be in our text, not the user's.
      throw error instanceof SqlError ? SqlError.from({ ...error.diagnostic, position: undefined }) : error
    }
  }

  private async run(sql: string, given?: Arguments): Promise<string> {
    const { session, caller } = this
    const [statement] = await readStatements(sql, caller.signal)
    const parameterTypes = given?.query.parameterTypes
    const command = await this.prepare(statement as Statement, { session, caller, parameterTypes })
    const run = await command.bind(given?.parameters ?? [], caller)
    const outcome = await run(command.columns?.()?.map(() => 'text') ?? [])
    if (typeof outcome === 'string') return outcome
    let rows = 0
    for await (const batch of outcome.rows) rows += batch.rows
    return outcome.tag(rows)
  }
}
