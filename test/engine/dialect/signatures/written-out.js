// The cases that cannot be derived from a signature.

export const NUMERICS = ['narrow', 'wide', 'bounded', 'tiny', 'quotient', 'unbounded', 'inexact']
export const PRINTED = ['int4', 'bool', 'narrow', 'float8', 'date', 'timestamptz', 'uuid', 'bpchar', 'varchar', 'jsonb']

const numerics = (template) => NUMERICS.map((kind) => template.replaceAll('#', kind))
const eachKind = (template) => [
  ...numerics(template),
  ...['int4', 'text', 'float8', 'date', '_int4'].map((kind) => template.replaceAll('#', kind)),
]

/** The entries that have a syntax of their own. A kind in braces is an argument. */
export const WRITTEN_OUT = {
  and: ['{bool} and {bool} and {bool}'],
  or: ['{bool} or {bool} or {bool}'],
  not: ['not {bool}'],
  ...Object.fromEntries(
    ['true', 'not true', 'false', 'not false'].map((test) => [`is ${test}`, [`{bool} is ${test}`]]),
  ),
  'is null': eachKind('{#} is null'),
  'is not null': eachKind('{#} is not null'),
  'row is null': ['{pair} is null'],
  'row is not null': ['{pair} is not null'],
  case: [
    ...eachKind('case when {bool} then {#} when {bool} then {#} end'),
    ...numerics('case when {bool} then {#} else {narrow} end'),
  ],
  ...Object.fromEntries(
    ['coalesce', 'greatest', 'least'].map((name) => [
      name,
      [...eachKind(`${name}({#}, {#})`), ...numerics(`${name}({#}, {narrow})`)],
    ]),
  ),
  array: ['array[{int4}, {int4}]', 'array[{text}]', ...numerics('array[{#}, {narrow}]')],
  row: ['row({int4}, {text}, {narrow})'],
  field: ['({pair}).f1', '({pair}).f2'],
  subscript: ['{_int4}[{small}]', '{_narrow}[{int4}]'],
  slice: ['{_int4}[{small}:{small}]', '{_text}[{int4}:{int4}]'],
  mean: numerics('avg({#})').concat('avg({int4})', 'avg({int8})'),
  'collation key': ['{text} < {text} collate "unicode"', '{bpchar} >= {bpchar} collate "unicode"'],
  'default collation': ['(select min(t collate "unicode") from unnest({_text}) t)'],
  ...Object.fromEntries(
    Object.entries({
      greatest: 'greatest({text}, {text} #)',
      least: 'least({text}, {text} #)',
      'upper(text)': 'upper({text} #)',
      'lower(text)': 'lower({text} #)',
      'min(text)': 'min({text} #)',
      'max(text)': 'max({text} #)',
      'mode(anyelement)': 'mode() within group (order by {text} #)',
      'percentile_disc(float8,anyelement)': 'percentile_disc(0.4) within group (order by {text} #)',
      'array_agg(anynonarray)': 'array_agg(distinct {text} #)',
      'string_agg(text,text)': "string_agg(distinct {text} #, ',')",
    }).map(([signature, sql]) => [`collated ${signature}`, [sql.replace('#', 'collate "unicode"')]]),
  ),
  'random()': ['random() + {small} * 0 between 0 and 1'],
  'gen_random_uuid()': ["gen_random_uuid()::text ~ '^.{14}4.{21}$' or {bool}"],
  ...Object.fromEntries(
    ['jsonb_extract_path', 'jsonb_extract_path_text'].map((name) => [
      `variadic ${name}(jsonb,_text)`,
      [`${name}({jsonb}, 'a')`, `${name}({jsonb}, 'b', 'a', '1')`],
    ]),
  ),
  'text(bool)': ['{bool}::varchar'],
  'text(bpchar)': ['{bpchar}::varchar'],
  'timestamp(timestamp,int4)': ['{timestamp}::timestamp(0)', '{timestamp}::timestamp(3)'],
  'timestamptz(timestamptz,int4)': ['{timestamptz}::timestamptz(0)', '{timestamptz}::timestamptz(6)'],
  'count()': ['count(*)'],
  'concat(any)': PRINTED.map((kind) => `concat({text}, {${kind}}, '-', {${kind}})`),
  'numeric(numeric,int4)': ['5,2', '38,0', '20,12', '3,3'].flatMap((modifier) => numerics(`{#}::numeric(${modifier})`)),
  'varchar(varchar,int4,bool)': ['{text}::varchar(3)'],
  'bpchar(bpchar,int4,bool)': ['{text}::char(3)', '{text}::char'],
}

/** Nested calls of the kind that reporting tools write, under the signature of the outermost. */
export const FORMULAS = {
  'cast(timestamptz,date)': [
    "date_trunc('month', {date})::date",
    "date_trunc('year', date_trunc('week', {timestamp}::timestamptz))::timestamp",
    "date_trunc('decade', date_trunc('hour', {timestamptz}))::date",
    "to_char(date_trunc('minute', {timestamptz}), 'YYYY-MM-DD HH24:MI:SS')",
    "extract(doy from date_trunc('quarter', {date}))::int2",
    'trunc(extract(month from {timestamp}))::int4',
    "(date_trunc('week', {timestamptz} + interval '1 day') - interval '1 day')::date",
    "(date_trunc('day', {date}::timestamp)::date + (-extract(dow from {date}) * interval '1 day'))::timestamptz::date",
  ],
  'to_char(timestamp,text)': [
    "to_char(date_trunc('quarter', {timestamptz} at time zone 'America/Chicago'), 'YYYY-\"Q\"Q')",
    "to_char({date} + ({small} || ' days')::interval, 'Dy, DD Mon YYYY')",
  ],
  '=(date,date)': ["{timestamp}::date = 'infinity'", "{timestamp}::date = '2024-03-10'"],
  'make_timestamp(int4,int4,int4,int4,int4,float8)': ['make_timestamp(2024, abs({small}), 29, 23, abs({small}), 59.5)'],
  'string_agg(text,text)': ["string_agg(distinct {text}, ',')"],
  'array_agg(anynonarray)': ['array_agg(distinct {small})'],
  'to_timestamp(float8)': ["to_timestamp(floor(date_part('epoch', {timestamptz}) / 300) * 300)"],
  'cast(numeric,int4)': [
    'trunc(extract(quarter from {timestamp}))::int4',
    'round({narrow} / nullif({bounded}, 0))::int4',
  ],
  '*(numeric,numeric)': [
    'floor(extract(epoch from {timestamptz}) / 3600) * 3600',
    'floor(({narrow} - 10) / 2.5) * 2.5',
    ...['floor', 'ceil', 'round', 'trunc'].flatMap((how) =>
      ['0.01', '-0.02', '0.003', '7'].map((divisor) => `${how}({narrow} / ${divisor})`),
    ),
    'round({int4} / 2.0)',
  ],
  'round(numeric,int4)': [
    'round(100.0 * {small} / nullif({small} + {int2}, 0), 2)',
    'round(({modest} * 1.1)::numeric, 2)',
    "round(extract(epoch from {timestamptz}::date - timestamp '2000-01-01') / 86400, 1)",
  ],
  'cast(text,int4)': [
    "({document}::jsonb -> 'b' -> 'a' ->> 0)::int4",
    "nullif(regexp_replace({text}, '\\D', '', 'g'), '')::int4",
  ],
  'upper(text)': [
    "upper(left(trim(split_part(lower({text}), ' ', 1)), {small}) || substr(initcap({text}), {small}, 2))",
  ],
  '/(float8,float8)': ['(ln(abs({float8}) + 1) * sqrt({modest}) - power({modest}, 2)) * 0 / ({modest} + {float8})'],
  case: ["case when {text} ilike '%L%' then {spelled}::date when {small} <> 0 then {date} + 100 / {small} end"],
}
