// The expressions of generated queries, by the type of their result. A type in braces stands for an expression of that
// type. Each form has one right answer, and nearly none can fail: PostgreSQL leaves open which rows reach an expression.

const forms = (text) => text.trim().split(/\s*[;\n]\s*/)

export const LITERALS = {
  int: forms('1; 0; 2; 3; (-1); 100; null::int'),
  bigint: forms('7::bigint; 9007199254740993; (-3000000000)'),
  numeric: forms(`
    0.5; 0::numeric; 1::numeric; 3.0; 2.25; (-1.50); 1000.0; 86400::numeric; 0.001; null::numeric
    0.33333333333333333333; 123456789012345678.9`),
  float: forms('0.5::float8; 0::float8; 3::float8; 0.1::float8'),
  text: forms("'a'::text; ''::text; 'b'::text; ','::text; 'ü'::text; null::text"),
  date: forms("date '2024-02-29'; date '2024-01-10'"),
  timestamp: forms("timestamp '2025-06-02'; timestamp '2024-03-10 03:00'"),
  bool: forms('true; false; null::bool'),
  ints: forms("array[1]; array[2, null]; '{}'::int[]; null::int[]"),
  texts: forms("array['a']; array['B', null]"),
  jsonb: forms(`'1'::jsonb; '{"a": 1}'::jsonb; '["a"]'::jsonb`),
}

export const SCALARS = {
  int: forms(`
    ({int} + {int}); ({int} - {int}); ({int} % 100 * 7); ({int} / nullif({int}, 0)); ({int} % nullif({int}, 0))
    abs({int}); {bool}::int; ({bigint} % 1000)::int; ({date} - {date}); extract(isodow from {date})::int
    length({text}); strpos({text}, {text}); ascii({text}); octet_length({text})
    ({ints})[{int}]; cardinality({ints}); array_length({texts}, 1); array_position({ints}, {int})`),
  bigint: forms('({bigint} / 1000); ({bigint} % 86400); ({bigint} / 2 + {int}); {int}::bigint; (- {bigint})'),
  numeric: forms(`
    ({numeric} + {numeric}); ({numeric} - {numeric}); ({numeric} * {numeric}); ({numeric} * {int}); (- {numeric})
    ({numeric} / nullif({numeric}, 0)); ({numeric} / nullif({numeric}, 0)); ({numeric} / 3); ({int} / 7.0)
    ({bigint} / 1000.0); ({numeric} % nullif({numeric}, 0)); div({numeric}, 0.7); abs({numeric}); sign({numeric})
    round({numeric}); round({numeric}, 2); round({numeric}, -1); trunc({numeric}, 17); floor({numeric}); ceil({numeric})
    sqrt(abs({numeric})); {int}::numeric; {bigint}::numeric; {float}::numeric; ({numeric} % 1000)::numeric(12,4)
    {numeric}::text::numeric; extract(epoch from {timestamp}); (extract(epoch from {timestamp}) / 86400)
    extract(second from {timestamp}); extract(year from {date}); extract(epoch from {timestamp} - {timestamp})`),
  float: forms(`
    ({float} + {float}); ({float} - {int}); ({float} * 0.1); ({float} / 3); abs({float}); floor({float}); round({float})
    sqrt(abs({float})); {numeric}::float8; {bigint}::float8; date_part('epoch', {timestamp})`),
  text: forms(`
    ({text} || {text}); {int}::text; {numeric}::text; ({text} || {numeric}); md5({numeric}::text); {float}::text
    {bool}::text; {date}::text; {timestamp}::text; {timestamp}::timestamptz::text; ({timestamp} - {timestamp})::text
    substr({text}, {int}, 2); left({text}, {int}); right({text}, {int}); upper({text}); initcap({text}); reverse({text})
    btrim({text}, {text}); replace({text}, {text}, 'xy'); lpad({text}, {int} % 6, {text}); split_part({text}, ',', 2)
    concat({text}, {numeric}, {bool}); concat_ws({text}, {int}, {text}); {text}::char(2)::text; {text}::varchar(1)::text
    regexp_replace({text}, '[a-b]+', '-', 'g'); to_char({timestamp}, 'IYYY-IW Dy HH12:MI:SS.MS')
    ({texts})[{int}]; array_to_string({texts}, {text}); {ints}::text; {texts}::text; array[{numeric}, {numeric}]::text
    ({jsonb} ->> {text}); ({jsonb} ->> 'ab'); ({jsonb} #>> '{a,b,0}'); jsonb_typeof({jsonb}); {jsonb}::text
    row({int}, {text})::text`),
  date: forms("({date} + {int} % 40); {timestamp}::date; date_trunc('quarter', {date})::date"),
  timestamp: forms(`
    {date}::timestamp; ({date} + interval '1 month'); ({timestamp} - interval '1 year -1 day 0.5 s')
    ({timestamp} + {int} % 50 * interval '1 hour'); date_trunc('week', {timestamp}); {timestamp}::timestamp(0)
    ({timestamp} at time zone 'Asia/Kolkata')::timestamp; date_bin('15 min', {timestamp}, '2001-01-01')`),
  bool: forms(`
    ({bool} and {bool}); ({bool} or {bool}); (not {bool}); ({bool} is not true); ({text} like 'a%'); ({text} ilike '%b_%')
    ({text} ~ '^[a-z]'); ({int} in (1, 2, {int})); ({int} not in (0, 3)); ({numeric} in (0.5, 1, {numeric}))
    ({numeric} between {numeric} and {numeric}); ({numeric} < {int}); ({numeric} = {bigint}); ({float} >= {numeric})
    ({date} < {timestamp}); (({int}, {text}) < ({int}, {text})); ({int} = any({ints}::int[])); ({int} <> all({ints}::int[]))
    ({ints} @> {ints}); ({texts} && {texts}); ({jsonb} ? {text})`),
  ints: forms(`
    array[{int}, {int}]; ({ints} || {ints}); array_append({ints}, {int}); array_remove({ints}, {int})
    ({ints})[{int}:{int}]; ({ints})[2:]`),
  texts: forms("array[{text}, {text}]; string_to_array({text}, ','); array_prepend({text}, {texts})"),
  jsonb: forms("({jsonb} -> 'a'); ({jsonb} -> {int}); ({jsonb} #> '{a,b}')"),
}

export const AGGREGATES = {
  int: forms(`
    count(*); count({text}); count(distinct {int}); count(distinct {numeric}); count(distinct {text}); sum({int} % 1000)
    min({int}); bit_or({int}); mode() within group (order by {int})`),
  bigint: forms('max({bigint}); sum({int})'),
  numeric: forms(`
    sum({numeric}); sum({numeric}); avg({numeric}); avg({int}); sum({bigint}); avg({bigint}); stddev({numeric})
    var_pop({numeric}); variance({int}); max({numeric}); min({numeric}); sum(distinct {numeric})
    percentile_disc(0.5) within group (order by {numeric})`),
  float: forms('min({float}); max({float})'),
  text: forms("max({text}); string_agg(distinct {text}, ',')"),
  date: forms('min({date})'),
  timestamp: forms('max({timestamp})'),
  bool: forms('bool_or({bool}); bool_and({bool})'),
  ints: forms('array_agg(distinct {int})'),
  texts: forms('array_agg(distinct {text})'),
}

/** The aggregates that give one of several equal values, such as 1.0 and 1.00. PostgreSQL leaves open which. */
export const PICKS_A_VALUE = /^(min|max|percentile_disc)\(|^sum\(distinct/

/** These make equal values of a type look the same. */
export const SAME_IF_EQUAL = {
  numeric: ['round(%, 2)', 'round(%, 24)', 'round(%, 24)', 'trunc(%, 9)'],
  float: ['(% + 0)'],
}

// The engine has none of these, so they take PostgreSQL's help: by the vector, and to finish the query.
export const UNLISTED_SCALARS = {
  int: ['num_nulls({int}, {text})', 'scale({numeric})'],
  text: ['quote_literal({text})', 'to_jsonb({numeric})::text'],
}
export const UNLISTED_AGGREGATES = { int: ['json_array_length(json_agg({int}))'] }
