// Text under a collation is ordered by a key: ICU's sort key in hexadecimal, a space, and the text. So bytes break ties,
// as they do in PostgreSQL, and the text can be had back from its key.
import type { SqlType } from '../../../common/types/index.js'
import { type EngineValue, NotPushable, textSql } from '../value.js'
import { AGGREGATES } from './aggregates.js'
import { isNotAscii } from './letter-case.js'
import {
  type AggregateContext,
  type AggregateTranslation,
  forEach,
  type SignatureTable,
  type Translation,
  unless,
} from './translation.js'

/** DuckDB's name for the rules of the locales that do not have those of their language. It orders some unlike ICU. */
const OTHER_RULES: readonly (readonly [locales: RegExp, rules: string | undefined])[] = [
  [/^sr-Latn/, 'hr'],
  [/^(am|bo|bs-Cyrl|el|he|km|mk|mn|my|sr|vi|yi)\b/, undefined],
  [/^(dz|wae)\b/, 'und'],
  [/^fa-AF/, 'fa_AF'],
  [/^fr-CA/, 'fr_CA'],
  [/^zh-Hant/, 'zh_TW'],
]

function rulesOf(locale: string): string | undefined {
  const other = OTHER_RULES.find(([locales]) => locales.test(locale))
  return other ? other[1] : locale.split('-')[0]
}

const isText = ({ name }: SqlType): boolean => name === 'text' || name === 'varchar' || name === 'name'

const collationKey: Translation = (_, { sql, type }, { constant: locale }) => {
  const rules = rulesOf(String(locale))
  const keyOf = (text: string): string => `(icu_sort_key(${text}, ${textSql(rules ?? '')}) || ' ' || ${text})`
  if (rules && isText(type)) return keyOf(sql)
  if (rules && type.name === 'bpchar') return keyOf(`rtrim(${sql}, ' ')`)
  if (rules && type.element && isText(type.element)) return `list_transform(${sql}, lambda text: ${keyOf('text')})`
  // Asked for this call alone, PostgreSQL would give the text and not a key.
  throw new NotPushable(`the order of ${type.name} under locale ${locale}`)
}

const textOfKey = (key: string): string => `regexp_replace(${key}, '^[^ ]* ', '')`
const textsOfKeys = (keys: string): string => `list_transform(${keys}, lambda key: ${textOfKey('key')})`

const extreme =
  (name: string): Translation =>
  ({ type }, ...keys) =>
    isText(type) ? textOfKey(`${name}(${keys.map(({ sql }) => sql).join(', ')})`) : undefined

export const COLLATED_FUNCTIONS: SignatureTable = {
  'collation key': collationKey,
  'default collation': '$1',
  ...forEach(['greatest', 'least'], (name) => ({ [`collated ${name}`]: extreme(name) })),
  ...forEach(['upper', 'lower'], (name) => ({ [`collated ${name}(text)`]: unless(isNotAscii('$1'), `${name}($1)`) })),
}

/** An aggregate that gives one of its keys, or an array of them. */
const overKeys =
  (signature: string): AggregateTranslation =>
  (call, ...args) => {
    const result = AGGREGATES[signature]?.(call, ...args)
    const sql = typeof result === 'string' ? result : result?.sql
    if (!sql || !isText(call.type.element ?? call.type)) return undefined
    return call.type.element ? textsOfKeys(sql) : textOfKey(sql)
  }

function joined(call: AggregateContext, key: EngineValue, separator: EngineValue): string | undefined {
  if (typeof separator.constant !== 'string') return undefined
  const keys = call.apply('list', call.ordered ? key.sql : `${key.sql} ORDER BY ${key.sql}`)
  return `list_aggregate(${textsOfKeys(keys)}, 'string_agg', ${separator.sql})`
}

const PICKING = [
  'min(text)',
  'max(text)',
  'mode(anyelement)',
  'percentile_disc(float8,anyelement)',
  'array_agg(anynonarray)',
]

export const COLLATED_AGGREGATES: SignatureTable<AggregateTranslation> = {
  ...forEach(PICKING, (signature) => ({ [`collated ${signature}`]: overKeys(signature) })),
  'collated string_agg(text,text)': joined,
}
