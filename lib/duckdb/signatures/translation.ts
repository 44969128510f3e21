import type { ScalarName, SqlType } from '../../types/index.js'
import type { Value } from '../value.js'

/** A string is SQL for the plain form of the call's type. Undefined leaves this call to PostgreSQL. */
export type Translated = Value | string | undefined

/** `settings` are the session's, by lower-case name, as SHOW prints them. */
export type CallContext = Readonly<{ type: SqlType; setting(name: string): string }>

/** A string is a template, with `$1` for the first argument. An argument may be used any number of times. */
export type Translation = string | ((call: CallContext, ...args: Value[]) => Translated)

export type AggregateContext = Readonly<{
  type: SqlType
  distinct: boolean
  /** Writes a call of one of DuckDB's aggregates, with this call's DISTINCT, ORDER BY, FILTER and OVER. */
  apply(name: string, ...args: string[]): string
  /** The key of an ordered-set aggregate's WITHIN GROUP clause. */
  within?: Readonly<{ value: Value; descending: boolean }>
}>

export type AggregateTranslation = (call: AggregateContext, ...args: Value[]) => Translated

export type Table<Entry = Translation> = Readonly<Record<string, Entry>>

export const INTEGERS = ['int2', 'int4', 'int8'] as const
export const FLOATS = ['float4', 'float8'] as const

export function forEach<Item, Entry = Translation>(
  items: readonly Item[],
  entries: (item: Item) => Table<Entry>,
): Table<Entry> {
  return Object.assign({}, ...items.map(entries))
}

/** Every pair of the types, as the arguments of a signature. */
export function pairsOf(types: readonly ScalarName[]): string[] {
  return types.flatMap((left) => types.map((right) => `${left},${right}`))
}
