import { type Condition, SQLSTATE } from '../../common/errors/index.js'
import { type Datum, type SqlType, TYPES } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'
import { engineType, literalSql } from './values.js'

/** How DuckDB holds a numeric, which it has no type for. Without a form it is PostgreSQL's text of the number. */
export type Form =
  | Readonly<{ kind: 'decimal'; width: number; scale: number }>
  /**
   * A double that differs from the number by at most `error` times its size, beside a formula for the digits. Its
   * exponent of ten is no further from zero than `reach`.
   */
  | Readonly<{ kind: 'estimate'; error: number; reach: number }>
  /** An array or composite that holds numerics as its table stores them. */
  | Readonly<{ kind: 'stored'; type: LakeType }>

/** How many digits PostgreSQL shows after a decimal's point, row by row. Neither it nor the type's scale exceeds `most`. */
export type DisplayScale = Readonly<{ sql: string; most: number }>

/**
 * How a number follows from decimals, texts and other plain values. It is these operands that pass through subqueries,
 * so the exact arithmetic is done where the digits are needed, and only for those rows.
 */
export type Formula = EngineValue | NumericOperation

/** One of the workers' exact functions, a `choice` among arguments by the first, or `either` a decimal or a text. */
export type NumericOperation = Readonly<{ name: string; args: readonly Formula[] }>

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

/** An expression in DuckDB's dialect, with what is known of it. Its SQL can be an operand without parentheses. */
export type EngineValue = Readonly<{
  sql: string
  type: SqlType
  form?: Form
  /** Of a decimal whose rows differ in scale. */
  display?: DisplayScale
  /** Of an estimate. */
  formula?: Formula
  /** A struct that `sql` and the other parts are fields of. It must be computed only once. */
  struct?: string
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
