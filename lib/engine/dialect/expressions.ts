import { SqlError } from '../../common/errors/index.js'
import { arrayOf, isPortable, isStorable, type ScalarName, type SqlType, TYPES } from '../../common/types/index.js'
import { type WrittenQuery, writePostgresCall } from '../../planner/deparse/index.js'
import {
  type Call,
  type ColumnRef,
  type Constant,
  type ConstantValues,
  dependenciesOf,
  dependenciesOfPlan,
  type Expr,
  evaluated,
  fillSyntax,
  type Plan,
  type Subquery,
} from '../../planner/plan/index.js'
import { constant, oneOf, outputSql, plain } from './forms.js'
import { RARELY, withSharedArguments } from './shared-arguments.js'
import { shortCircuited } from './short-circuits.js'
import {
  type CallContext,
  comparisonOf,
  FUNCTIONS,
  filled,
  SET_FUNCTIONS,
  TAKES_STORED_FORM,
  type Translated,
  type Translation,
  type TranslationContext,
} from './signatures/index.js'
import { castSql, type EngineValue, NotPushable, raiseCode, typed } from './value.js'
import { postgresCallSql } from './values.js'

/**
 * An expression that PostgreSQL computes from the columns a0, a1 and so on. `cause` names what the engine lacks. A rare
 * one is only for odd values.
 */
export type PostgresCall = Readonly<{
  sql: string
  arguments: readonly SqlType[]
  result: SqlType
  cause: string
  isRare: boolean
}>

export type Environment = Readonly<{ constants: ConstantValues; setting(name: string): string }>

type Relations = Readonly<{ column(column: ColumnRef): EngineValue; query(plan: Plan): WrittenQuery<EngineValue> }>

export function asValue(translated: Translated, type: SqlType): EngineValue | undefined {
  if (typeof translated !== 'string') return translated
  return type.name === 'bool' ? { sql: `(${translated})`, type } : typed(translated, type)
}

/** Writes expressions from the signature table, and hands PostgreSQL those that are not in it. */
export class ExpressionWriter {
  readonly calls: PostgresCall[] = []
  private readonly subqueries = new Map<Subquery, EngineValue>()

  constructor(
    private readonly environment: Environment,
    private readonly relations: Relations,
  ) {}

  write(expr: Expr): EngineValue {
    const value = this.attempt(expr)
    if (!value) throw new NotPushable(expr.kind === 'call' ? expr.signature : `this value of type ${expr.type.name}`)
    return value
  }

  /** The rows of a set-returning function, as an array. */
  rowsOf(call: Call): EngineValue {
    const { type } = call
    if (type.element || !isPortable(type)) throw new NotPushable(call.signature)
    const array = type.fields ? { ...TYPES.text, element: type } : arrayOf(type.name as ScalarName)
    const collected = { ...call, type: array, syntax: ['array(select ', ...call.syntax, ')'] }
    const rows = this.listed(collected, SET_FUNCTIONS[call.signature]) ?? (!type.fields && this.handOver(collected))
    if (!rows) throw new NotPushable(call.signature)
    return rows
  }

  /** Gives nothing for a value that cannot leave PostgreSQL, so that an enclosing call can be handed over with it. */
  private attempt(expr: Expr): EngineValue | undefined {
    if (!isPortable(expr.type)) return undefined
    switch (expr.kind) {
      case 'column':
        return this.relations.column(expr)
      case 'constant':
        return this.constant(expr)
      case 'call':
        return this.listed(shortCircuited(expr), FUNCTIONS[expr.signature]) ?? this.handOver(expr)
      case 'subquery': {
        const value = this.subqueries.get(expr) ?? { ...this.subquery(expr), volatile: dependenciesOf(expr).volatile }
        this.subqueries.set(expr, value)
        return value
      }
    }
  }

  private constant(expr: Constant): EngineValue | undefined {
    const result = evaluated(expr, this.environment.constants)
    if (!result) return undefined
    if ('error' in result) return typed(raiseCode(result.error.code, result.error.message), expr.type)
    try {
      return constant(result.value, expr.type)
    } catch (error) {
      // DuckDB's range of the type is smaller.
      if (error instanceof SqlError) return undefined
      throw error
    }
  }

  context(type: SqlType, cause: string): TranslationContext {
    const inPostgres: TranslationContext['inPostgres'] = (sql, args, result) =>
      `${RARELY}${this.postgresCall(sql, args, result, cause, true)}`
    return { type, setting: this.environment.setting, inPostgres }
  }

  private callContext({ type, signature, syntax }: Call, args: readonly EngineValue[]): CallContext {
    const context = this.context(type, signature)
    const sql = fillSyntax(syntax, (i) => `a${i}`)
    const unless: CallContext['unless'] = (odd, usual) =>
      `CASE WHEN ${odd} THEN ${context.inPostgres(sql, args, type)} ELSE ${castSql(usual, type)} END`
    return { ...context, unless }
  }

  private listed(call: Call, translation: Translation | undefined): EngineValue | undefined {
    const { signature, type, args } = call
    if (translation === undefined) return undefined
    const values = args.map((arg) => this.attempt(arg))
    if (!values.every((value) => value !== undefined)) return undefined
    const formed = TAKES_STORED_FORM.has(signature) ? values : values.map(unstored)
    return withSharedArguments(formed, (shared) => {
      const translated =
        typeof translation === 'string'
          ? filled(translation, shared)
          : translation(this.callContext(call, shared), ...shared)
      return asValue(translated, type)
    })
  }

  /** PostgreSQL gets the whole expression down to its columns, as the types in between may not be able to leave it. */
  private handOver(call: Call): EngineValue | undefined {
    const { sql, leaves } = writePostgresCall(call)
    if (!leaves.every(({ type }) => isStorable(type))) return undefined
    // A vector of no columns would have no length.
    const args = leaves.length > 0 ? leaves.map((leaf) => this.write(leaf)) : [constant(true, TYPES.bool)]
    const { volatile } = dependenciesOf(call)
    return { sql: this.postgresCall(sql, args, call.type, call.signature), type: call.type, volatile }
  }

  private postgresCall(
    sql: string,
    args: readonly EngineValue[],
    result: SqlType,
    cause: string,
    isRare = false,
  ): string {
    const count = this.calls.push({ sql, arguments: args.map(({ type }) => type), result, cause, isRare })
    return postgresCallSql(count - 1, args.map(outputSql), result)
  }

  private subquery(subquery: Subquery): EngineValue {
    const { type } = subquery
    if (subquery.test === 'array') throw new NotPushable('ARRAY(subquery)')
    const { values, select } = this.relations.query(subquery.plan)
    if (subquery.test === 'exists') return { sql: `(EXISTS (${select([])}))`, type }
    if (!('left' in subquery)) return oneOf(values, select)
    const { signature } = subquery.operator
    const compared = comparisonOf(
      signature,
      [this.write(subquery.left), ...values].map(unstored),
      this.context(type, signature),
    )
    if (!compared) throw new NotPushable(`${signature} with a subquery`)
    const [left, ...list] = compared.operands
    const sql = `(${left} ${compared.operator} ${subquery.test.toUpperCase()} (${select(list)}))`
    if (dependenciesOfPlan(subquery.plan).columns.size === 0) return { sql, type }
    if (dependenciesOf(subquery).volatile) throw new NotPushable('a correlated IN, ANY or ALL with a volatile function')
    return { sql: withOwnNulls(sql, subquery.test === 'any', `${left}`, select(list)), type }
  }
}

/**
 * If a correlated subquery can raise an error, DuckDB's ANY finds the matches rightly, but then tells null from false
 * by the subquery's rows for all outer rows together. `decided` is true for ANY and false for ALL.
 */
function withOwnNulls(test: string, decided: boolean, left: string, rows: string): string {
  const hasNull = `(SELECT bool_or(x IS NULL) FROM (${rows}) s(x))`
  const undecided = `CASE ${hasNull} WHEN true THEN NULL WHEN false THEN if(${left} IS NULL, NULL, ${!decided}) ELSE ${!decided} END`
  return `(CASE WHEN ${test} IS ${decided} THEN ${decided} ELSE ${undecided} END)`
}

const unstored = (value: EngineValue): EngineValue => (value.form?.kind === 'stored' ? plain(value) : value)
