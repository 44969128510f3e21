import { plain } from '../forms.js'
import type { EngineValue } from '../value.js'
import { filled, type SignatureTable, type Translation, unless } from './translation.js'

const hasElementsOf = (types: RegExp, args: readonly EngineValue[]): boolean =>
  args.every(({ type }) => types.test((type.element ?? type).name))

/** For the types whose values are equal only when they are the same. */
const searching =
  (template: string): Translation =>
  (_, ...args) =>
    hasElementsOf(/^(bool|int[248]|text|varchar|uuid|date|timestamp|timestamptz)$/, args)
      ? filled(template, args)
      : undefined

// PostgreSQL finds no null in any array, where DuckDB does not look for one.
const contains = (outer: string, inner: string): Translation =>
  searching(
    `CASE WHEN ${outer} IS NOT NULL THEN list_has_all(${outer}, ${inner}) AND list_count(${inner}) = len(${inner}) END`,
  )

const ofFirstDimension = (sql: string): string => `CASE WHEN $2 = 1 AND len($1) > 0 THEN ${sql} END`

const CONCATENATED = 'CASE WHEN $1 IS NOT NULL OR $2 IS NOT NULL THEN list_concat($1, $2) END'
const appended: Translation = (_, array, element) => `list_concat(${array.sql}, [${plain(element).sql}])`
const prepended: Translation = (_, element, array) => `list_concat([${plain(element).sql}], ${array.sql})`

/** An array in the engine has one dimension, counted from 1. */
export const ARRAY_FUNCTIONS: SignatureTable = {
  'cardinality(anyarray)': 'len($1)',
  'array_length(anyarray,int4)': ofFirstDimension('len($1)'),
  'array_upper(anyarray,int4)': ofFirstDimension('len($1)'),
  'array_lower(anyarray,int4)': ofFirstDimension('1'),
  'array_ndims(anyarray)': 'CASE WHEN len($1) > 0 THEN 1 END',
  '||(anycompatiblearray,anycompatiblearray)': CONCATENATED,
  'array_cat(anycompatiblearray,anycompatiblearray)': CONCATENATED,
  '||(anycompatiblearray,anycompatible)': appended,
  'array_append(anycompatiblearray,anycompatible)': appended,
  '||(anycompatible,anycompatiblearray)': prepended,
  'array_prepend(anycompatible,anycompatiblearray)': prepended,
  '@>(anyarray,anyarray)': contains('$1', '$2'),
  '<@(anyarray,anyarray)': contains('$2', '$1'),
  '&&(anyarray,anyarray)': searching('list_has_any($1, $2)'),
  'array_position(anycompatiblearray,anycompatible)': searching('list_position($1, $2)'),
  'array_remove(anycompatiblearray,anycompatible)': searching('list_filter($1, lambda kept: kept IS DISTINCT FROM $2)'),
  'array_to_string(anyarray,text)': (_, array, separator) =>
    typeof separator.constant === 'string' && hasElementsOf(/^(int[248]|text|varchar|uuid)$/, [array])
      ? `CASE WHEN ${array.sql} IS NOT NULL THEN coalesce(list_aggr(CAST(${array.sql} AS VARCHAR[]), 'string_agg', ${separator.sql}), '') END`
      : undefined,
  'string_to_array(text,text)': unless(
    "$2 IS NULL OR $2 = ''",
    "CASE WHEN $1 = '' THEN [] ELSE string_split($1, $2) END",
  ),
}
