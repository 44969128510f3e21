import type { SqlType } from '../../../common/types/index.js'
import { filled } from '../../../engine/dialect/index.js'
import type { TrinoValue } from '../value.js'

export type TrinoContext = Readonly<{ type: SqlType; isUtc: boolean }>

/** A string is SQL whose type in Trino is that of the call. A translation may `decline`. */
export type TrinoTranslation = (call: TrinoContext, ...args: TrinoValue[]) => TrinoValue | string

/** `apply` writes a call of one of Trino's aggregates, with this call's DISTINCT, FILTER and OVER. */
export type TrinoAggregateTranslation = (
  apply: (name: string, ...args: string[]) => string,
  ...args: TrinoValue[]
) => TrinoValue | string

export type TrinoSignatureTable<Entry = TrinoTranslation> = Readonly<Record<string, Entry>>

export const sqlOf = (values: readonly TrinoValue[]): string[] => values.map(({ sql }) => sql)

/** `$1` stands for the first argument. */
export const template =
  (text: string): TrinoTranslation =>
  (_, ...args) =>
    filled(text, args)
