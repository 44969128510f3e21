import { SqlError } from '../../common/errors/index.js'
import type { Command } from './command.js'
import { tooMany } from './limits.js'

export type PreparedStatement = Command & Readonly<{ parameterTypes: readonly number[]; sql?: string }>

/** `definition` is the PREPARE that made it. */
type PreparedEntry = Readonly<{ statement: PreparedStatement; preparedAt: number; definition?: string }>

/** A session's statements by name, whether Parse or PREPARE made them. */
export class PreparedStatements {
  readonly #statements = new Map<string, PreparedEntry>()

  constructor(private readonly limit: number) {}

  get named(): [string, PreparedEntry][] {
    return [...this.#statements].filter(([name]) => name !== '')
  }

  add(name: string, statement: PreparedStatement, definition?: string): void {
    if (this.#statements.has(name)) {
      throw new SqlError('duplicate_prepared_statement', `prepared statement "${name}" already exists`)
    }
    if (name !== '' && this.#statements.size - Number(this.#statements.has('')) >= this.limit) {
      throw tooMany('prepared statements', this.limit, 'Deallocate those that are no longer needed.')
    }
    this.#statements.set(name, { statement, preparedAt: Date.now(), definition })
  }

  find(name: string): PreparedStatement | undefined {
    return this.#statements.get(name)?.statement
  }

  mustFind(name: string): PreparedStatement {
    const statement = this.find(name)
    if (statement) return statement
    const subject = name === '' ? 'unnamed prepared statement' : `prepared statement "${name}"`
    throw new SqlError('invalid_sql_statement_name', `${subject} does not exist`, { routine: 'FetchPreparedStatement' })
  }

  remove(name: string): void {
    this.#statements.delete(name)
  }

  removeNamed(): void {
    for (const name of this.#statements.keys()) if (name !== '') this.remove(name)
  }
}
