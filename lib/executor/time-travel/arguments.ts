// The expressions that say which version or which path. Each is run as a query of its own.

import { SqlError } from '../../common/errors/index.js'
import { type Datum, type Parameter, TYPES } from '../../common/types/index.js'
import { decodeBinary, fieldsOf } from '../../engine/encoding/index.js'
import type { TableVersion } from '../../lake/table/index.js'
import { relocate, type TextSpan, TokenReader } from '../../postgres/parser/index.js'
import { type OpenQuery, type PreparedQuery, rowSourceOf, type TrackedCaller } from '../query/index.js'
import { positionAt, type VersionClause } from './references.js'

type Cast = 'text' | 'timestamptz'

/** The executor. An argument takes the whole route itself, since it may hold a subquery. */
export interface ExpressionRunner {
  prepare(sql: string, parameterTypes: readonly number[], caller: TrackedCaller): Promise<PreparedQuery>
  open(query: PreparedQuery, parameters: readonly Parameter[], caller: TrackedCaller): Promise<OpenQuery>
}

const LEAD = 'select ('
const FAR_MICROS = 2n ** 63n

/** Until a statement is bound `parameters` is absent, and an expression that uses one has no value. */
export class Arguments {
  /** The declared types, and those inferred since. */
  readonly parameterTypes: number[]

  constructor(
    private readonly sql: string,
    declaredTypes: readonly number[],
    private readonly parameters: readonly Parameter[] | undefined,
    private readonly runner: ExpressionRunner,
    private readonly caller: TrackedCaller,
  ) {
    this.parameterTypes = [...declaredTypes]
  }

  /** What the expression may mean, in order of preference. Nothing while its parameters are unbound. */
  async versions({ by, expression }: VersionClause): Promise<TableVersion[]> {
    const value = await this.valueOf(expression, by === 'timestamp' ? 'timestamptz' : 'text')
    if (value === undefined) return []
    if (value === null) throw new SqlError('null_value_not_allowed', `the ${by} of a table must not be null`)
    if (typeof value === 'bigint') return [{ kind: 'timestamp', micros: value }]
    if (typeof value === 'number') return [{ kind: 'timestamp', micros: value > 0 ? FAR_MICROS : -FAR_MICROS }]
    const name = String(value)
    const ref = { kind: 'ref', name } as const
    if (!/^[-+]?\d+$/.test(name)) return [ref]
    // Drivers send snapshot ids as strings, which no double holds. So only a quoted number may be a ref's name.
    const snapshot = { kind: 'snapshot', id: BigInt(name) } as const
    return this.sql[expression.start] === "'" ? [ref, snapshot] : [snapshot]
  }

  async path(expression: TextSpan): Promise<string> {
    if (parameterNumbers(this.textOf(expression)).length > 0) {
      throw new SqlError('feature_not_supported', 'the path of a table cannot be a parameter', {
        detail: 'The columns of the result depend on it.',
      })
    }
    const path = await this.valueOf(expression, 'text')
    if (path) return String(path)
    throw new SqlError('invalid_parameter_value', 'the path of a table must not be null or empty')
  }

  private textOf({ start, end }: TextSpan): string {
    return this.sql.slice(start, end)
  }

  private async valueOf(expression: TextSpan, cast: Cast): Promise<Datum | undefined> {
    const text = this.textOf(expression)
    if (cast === 'text' && /^-?\d+$/.test(text)) return text
    const numbers = parameterNumbers(text)
    try {
      const query = await this.prepare(`${LEAD}${text})::pg_catalog.${cast}`, numbers)
      if (numbers.length > 0 && !this.parameters) return undefined
      return decodeBinary(await this.run(query), TYPES[cast])
    } catch (error) {
      throw relocate(within(error, text), { text, offset: positionAt(this.sql, expression.start) - 1 })
    }
  }

  private async prepare(sql: string, numbers: readonly number[]): Promise<PreparedQuery> {
    // PostgreSQL insists on a type even for the parameters that this expression leaves out.
    const types = Array.from(
      { length: Math.max(0, ...numbers) },
      (_, i) => this.parameterTypes[i] || (numbers.includes(i + 1) ? 0 : TYPES.text.oid),
    )
    const query = await this.runner.prepare(sql, types, this.caller)
    for (const i of types.keys()) this.parameterTypes[i] ||= types[i] ? 0 : (query.parameterTypes[i] ?? 0)
    return query
  }

  private async run(query: PreparedQuery): Promise<Uint8Array | null> {
    const open = await this.runner.open(
      query,
      this.parameters?.slice(0, query.parameterTypes.length) ?? [],
      this.caller,
    )
    const values: (Uint8Array | null)[] = []
    for await (const batch of rowSourceOf(open)(['binary'])) {
      values.push(...fieldsOf(batch).flat())
      if (values.length > 1) throw new SqlError('cardinality_violation', 'the expression has more than one value')
    }
    return values[0] ?? null
  }
}

const MAX_PARAMETERS = 65_535

function parameterNumbers(sql: string): number[] {
  const reader = new TokenReader(sql)
  const numbers: number[] = []
  while (reader.peek()) {
    if (reader.take('$')) numbers.push(Number(reader.takeNumber()))
    else reader.at++
  }
  return numbers.filter((number) => number <= MAX_PARAMETERS)
}

/** Counts an error's position from the start of the expression, which also takes the blame for our cast. */
function within(error: unknown, text: string): unknown {
  if (!(error instanceof SqlError) || error.diagnostic.position === undefined) return error
  const position = error.diagnostic.position - LEAD.length
  return SqlError.from({ ...error.diagnostic, position: position >= 1 && position <= text.length ? position : 1 })
}
