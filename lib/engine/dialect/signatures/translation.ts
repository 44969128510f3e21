import type { ScalarName, SqlType } from '../../../common/types/index.js'
import type { Aggregation } from '../numeric/index.js'
import type { EngineValue } from '../value.js'

/** A string is SQL for the plain form of the call's type. Undefined leaves this call to PostgreSQL. */
export type Translated = EngineValue | string | undefined

export type TranslationContext = Readonly<{
  type: SqlType
  /** One of the session's settings, by lower-case name, as SHOW prints it. */
  setting(name: string): string
  /** For the odd row: has PostgreSQL compute `sql`, in which the arguments are a0, a1 and so on. */
  inPostgres(sql: string, args: readonly EngineValue[], result: SqlType): string
}>

export type CallContext = TranslationContext &
  Readonly<{
    /**
     * Has PostgreSQL compute this call for the rows where `odd` is true, which also gives its errors word for word.
     * `odd` must not fail for any row. The other rows get `usual`.
     */
    unless(odd: string, usual: string): string
  }>

/** A string is a template, with `$1` for the first argument. An argument may be used any number of times. */
export type Translation = string | ((call: CallContext, ...args: EngineValue[]) => Translated)

export type AggregateContext = TranslationContext &
  Aggregation &
  Readonly<{
    /** Whether the call has an ORDER BY. */
    ordered: boolean
    /** Of a window function: a row's number in the order of its window. */
    position?: string
    /** The key of an ordered-set aggregate's WITHIN GROUP clause. */
    within?: Readonly<{ value: EngineValue; descending: boolean }>
  }>

export type AggregateTranslation = (call: AggregateContext, ...args: EngineValue[]) => Translated

export type SignatureTable<Entry = Translation> = Readonly<Record<string, Entry>>

export const INTEGERS = ['int2', 'int4', 'int8'] as const
export const FLOATS = ['float4', 'float8'] as const

export function forEach<Item, Entry = Translation>(
  items: readonly Item[],
  entries: (item: Item) => SignatureTable<Entry>,
): SignatureTable<Entry> {
  return Object.assign({}, ...items.map(entries))
}

/** Every pair of the types, as the arguments of a signature. */
export function pairsOf(types: readonly ScalarName[]): string[] {
  return types.flatMap((left) => types.map((right) => `${left},${right}`))
}

export function filled(template: string, args: readonly Pick<EngineValue, 'sql'>[]): string {
  return template.replace(/\$(\d)/g, (_, number) => args[number - 1]?.sql ?? '')
}

/** `CallContext.unless`, from two templates. */
export const unless =
  (odd: string, usual: string): Translation =>
  (call, ...args) =>
    call.unless(filled(odd, args), filled(usual, args))

/** The same translation for an operator whose operands are the other way round. */
export const swapped =
  (translate: (call: CallContext, a: EngineValue, b: EngineValue) => Translated): Translation =>
  (call, a, b) =>
    translate(call, b, a)

export const constantText = (value: EngineValue | undefined): string | undefined =>
  typeof value?.constant === 'string' ? value.constant : undefined

/** A lookup by a user's word, which must not find what every object inherits. */
export const entryOf = <Entry>(table: SignatureTable<Entry>, key: string): Entry | undefined =>
  Object.hasOwn(table, key) ? table[key] : undefined
