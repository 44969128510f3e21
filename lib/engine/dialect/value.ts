import { type Condition, SQLSTATE } from '../../common/errors/index.js'
import { type Datum, type SqlType, TYPES } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'
import { engineType, literalSql } from './values.js'

/** How DuckDB holds a numeric, which it has no type for. Without a form it is PostgreSQL's text of the number. */
export type Form =
  | Readonly<{ kind: 'decimal'; width: number; scale: number }>
  /** Stands for its first 15 significant digits. */
  | Readonly<{ kind: 'double' }>
  /** An array or composite that holds numerics as its table stores them. */
  | Readonly<{ kind: 'stored'; type: LakeType }>

/**
 * SQL for PostgreSQL's text of a number: pieces of SQL, with the operands apart. It is the operands that pass through
 * subqueries, so the costly exact arithmetic is done last, and only for the rows that are returned.
 */
export type Exact = readonly (string | Operand)[]

/** One that `isComputed` is itself the result of exact arithmetic, too costly to do for every row. */
type Operand = Readonly<{ operand: string; isComputed?: boolean }>

/** The time on a wall clock, for the rows where `odd` is false. One that is always a midnight also has its `date`. */
export type Clock = Readonly<{ sql: string; odd: string; date?: string }>

/** What a value was made from, which spares the call around it from checking and converting it again. */
export type Shortcut =
  /** A float's arithmetic without its checks, and the CASE branches that make them. */
  | Readonly<{ kind: 'unchecked'; sql: string; checks: string }>
  /** A timestamptz as it shows in the session's zone. */
  | (Readonly<{ kind: 'clock' }> & Clock)
  /** A whole numeric as an integer. */
  | Readonly<{ kind: 'integer'; sql: string }>
  /** A quotient of two decimals, whose double is right to the last digits, and no further from zero than `magnitude`. */
  | Readonly<{ kind: 'quotient'; magnitude: number }>
  /** A quotient of a decimal and a constant. `sql` is the dividend. */
  | Readonly<{ kind: 'ratio'; sql: string; scale: number; magnitude: number; divisor: string }>

/** An expression in DuckDB's dialect, with what is known of it. Its SQL can be an operand without parentheses. */
export type EngineValue = Readonly<{
  sql: string
  type: SqlType
  form?: Form
  /** Present where `sql` may be rounded or overflow. */
  exact?: Exact
  /** No value is further from zero than this. Too low a figure can cause an error, never a wrong result. */
  magnitude?: number
  /** Must be dropped whenever `sql` is replaced. */
  shortcut?: Shortcut
  constant?: Datum
  volatile?: boolean
}>

/** Thrown for a part of a plan that DuckDB cannot run with PostgreSQL's meaning. The message names the part. */
export class NotPushable extends Error {}

export const castSql = (sql: string, type: SqlType): string => `CAST(${sql} AS ${engineType(type)})`

/** DuckDB drops a cast that changes nothing, and any other keeps the type that was described to the client. */
export const typed = (sql: string, type: SqlType): EngineValue => ({ sql: castSql(sql, type), type })

export const textSql = (text: string): string => literalSql(text, TYPES.text)

/** An expression that fails the query as PostgreSQL would. */
export const raise = (condition: Condition, message: string): string => raiseCode(SQLSTATE[condition], message)

export const raiseCode = (code: string, message: string): string => `error(${textSql(`LW${code}${message}`)})`

export function exactSql(exact: Exact): string {
  return exact.map((piece) => (typeof piece === 'string' ? piece : piece.operand)).join('')
}

export function mapOperands(exact: Exact, change: (operand: string) => string): Exact {
  return exact.map((piece) => (typeof piece === 'string' ? piece : { ...piece, operand: change(piece.operand) }))
}

export const computedExact = (sql: string): Exact => [{ operand: sql, isComputed: true }]
