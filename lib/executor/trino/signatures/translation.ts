import type { SqlType } from '../../../common/types/index.js'
import { filled } from '../../../engine/dialect/index.js'
import type { Value } from '../value.js'

export type Context = Readonly<{ type: SqlType; isUtc: boolean }>

/** A string is SQL whose type in Trino is that of the call. A translation may `decline`. */
export type Translation = (call: Context, ...args: Value[]) => Value | string

/** `apply` writes a call of one of Trino's aggregates, with this call's DISTINCT, FILTER and OVER. */
export type AggregateTranslation = (
  apply: (name: string, ...args: string[]) => string,
  ...args: Value[]
) => Value | string

export type Table<Entry = Translation> = Readonly<Record<string, Entry>>

export const sqlOf = (values: readonly Value[]): string[] => values.map(({ sql }) => sql)

/** `$1` stands for the first argument. */
export const template =
  (text: string): Translation =>
  (_, ...args) =>
    filled(text, args)
