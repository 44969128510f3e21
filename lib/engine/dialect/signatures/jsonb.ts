import type { Datum } from '../../../common/types/index.js'
import { type EngineValue, textSql } from '../value.js'
import { forEach, type SignatureTable, type Translation, unless } from './translation.js'

// These tests also find their patterns within strings, which only sends a row to PostgreSQL needlessly.
const VALUE_START = String.raw`(^|[:,\[])\s*`
const VALUE_END = String.raw`\s*([,\]}]|$)`

/** What DuckDB accepts and PostgreSQL may not: a trailing comma, NaN, infinity, a NUL, a vast exponent or depth. */
const LAX = String.raw`,\s*[\]}]|\\u0000|(\[\s*){100}|${VALUE_START}-?((?i:nan|inf)|[\d.]+[eE][+-]?\d{4})`

/** A number that would not come back from a double with the digits that it has in jsonb. */
const FRAGILE_NUMBER = String.raw`${VALUE_START}(-?([\d.]+[eE]|\d+\.\d+0${VALUE_END}|\d*\.\d{15}|[\d.]{17}|0\.00000)|-0(\.0)?${VALUE_END})`

/** The path to a member, and tests for the documents in which PostgreSQL would find another. */
type JsonLookup = Readonly<{ path: string; odd: readonly string[] }>

const isPlainKey = (step: Datum | undefined): step is string => typeof step === 'string' && /^[^"\\*]+$/.test(step)

function stepInto(document: string, { path, odd }: JsonLookup, step: string | number): JsonLookup {
  const container = `${document}, ${textSql(path)}`
  if (typeof step === 'number') {
    // A step of digits can also be a key, and PostgreSQL may treat a scalar as an array of one.
    const other = `json_type(${container}) <> 'ARRAY'`
    return { path: `${path}[${step < 0 ? '#' : ''}${step}]`, odd: [...odd, other] }
  }
  // Of two members with one key, jsonb keeps the last and DuckDB finds the first.
  const repeated = `len(json_keys(${container})) <> list_unique(json_keys(${container}))`
  return { path: `${path}."${step}"`, odd: [...odd, repeated] }
}

type JsonPathSteps = (args: readonly EngineValue[]) => readonly (string | number)[] | undefined

const oneStep: JsonPathSteps = ([step]) => {
  const known = step?.constant
  return isPlainKey(known) || (typeof known === 'number' && Math.abs(known) < 1e9) ? [known] : undefined
}

function pathSteps(items: readonly (Datum | undefined)[]): (string | number)[] | undefined {
  if (items.length === 0 || !items.every(isPlainKey)) return undefined
  const steps = items.map((item) => (/^(0|-?[1-9]\d{0,8})$/.test(item) ? Number(item) : item))
  // PostgreSQL reads other spellings of a number as an index too.
  return steps.some((step) => typeof step === 'string' && /^\s*[+-]?\d+$/.test(step)) ? undefined : steps
}

const path: JsonPathSteps = ([array]) => pathSteps((array?.constant ?? []) as readonly Datum[])

const lookup =
  (stepsOf: JsonPathSteps, as: 'jsonb' | 'text'): Translation =>
  (call, { sql }, ...args) => {
    const found = stepsOf(args)?.reduce<JsonLookup>((from, step) => stepInto(sql, from, step), { path: '$', odd: [] })
    if (!found) return undefined
    const member = `${sql}, ${textSql(found.path)}`
    const changed = `json_type(${member}) <> 'VARCHAR' AND regexp_matches(${sql}, '${FRAGILE_NUMBER}')`
    const json = `CAST(json_extract(${member}) AS VARCHAR)`
    const text = `CASE WHEN json_type(${member}) IN ('OBJECT', 'ARRAY') THEN lakewire_jsonb_text(${json})
      ELSE json_extract_string(${member}) END`
    return call.unless([...found.odd, changed].join(' OR '), as === 'text' ? text : json)
  }

const hasKey = unless("json_type($1) <> 'OBJECT'", 'list_contains(json_keys($1), $2)')

export const JSONB_FUNCTIONS: SignatureTable = {
  ...forEach(['text', 'varchar'], (type) => ({
    [`cast(${type},jsonb)`]: unless(`NOT json_valid($1) OR regexp_matches($1, '${LAX}')`, '$1'),
  })),
  ...forEach(['text', 'int4'], (type) => ({
    [`->(jsonb,${type})`]: lookup(oneStep, 'jsonb'),
    [`->>(jsonb,${type})`]: lookup(oneStep, 'text'),
  })),
  '#>(jsonb,_text)': lookup(path, 'jsonb'),
  '#>>(jsonb,_text)': lookup(path, 'text'),
  'variadic jsonb_extract_path(jsonb,_text)': lookup(path, 'jsonb'),
  'variadic jsonb_extract_path_text(jsonb,_text)': lookup(path, 'text'),
  'cast(jsonb,bool)': unless("$1 NOT IN ('true', 'false')", '$1'),
  ...forEach(['int4', 'int8', 'float8'], (type) => ({
    [`cast(jsonb,${type})`]: unless(
      String.raw`NOT regexp_full_match($1, '0|-?[1-9]\d{0,8}${type === 'float8' ? '(\\.\\d+)?' : ''}')`,
      '$1',
    ),
  })),
  '?(jsonb,text)': hasKey,
  'jsonb_exists(jsonb,text)': hasKey,
  'jsonb_typeof(jsonb)': `CASE json_type($1) WHEN 'VARCHAR' THEN 'string' WHEN 'BIGINT' THEN 'number'
    WHEN 'UBIGINT' THEN 'number' WHEN 'DOUBLE' THEN 'number' ELSE lower(json_type($1)) END`,
  'jsonb_array_length(jsonb)': unless("json_type($1) <> 'ARRAY'", 'json_array_length($1)'),
}
