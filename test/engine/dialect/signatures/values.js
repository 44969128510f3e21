// The kinds of value that arguments take, in PostgreSQL's input syntax. `random` adds a few to each.
const words = (text) => text.trim().split(/\s+/)
const parts = (text) => text.trim().split(/\s*[|\n]\s*/)
const raw = String.raw

const digits = (rng, count) => Array.from({ length: 1 + rng.below(count) }, () => rng.below(10)).join('')
const signed = (rng, text) => (rng.below(3) === 0 ? `-${text}` : text)
const decimal = (whole, scale) => (rng) => signed(rng, `${digits(rng, whole)}.${digits(rng, scale)}`)
const moment = (rng) => new Date((rng.next() * 90 - 20) * 365 * 864e5).toISOString().slice(0, -1) + digits(rng, 3)
const strung = (pieces, most) => (rng) => Array.from({ length: rng.below(most) }, () => rng.pick(pieces)).join('')

const numeric = (precision, scale, values, random) => ({
  type: { kind: 'numeric', precision, scale },
  values: words(values),
  random,
})
const arrayOf = (element, values) => ({ type: { kind: 'array', element }, values })

// Around changes of the clocks in New York, Lord Howe and São Paulo, and at the ends of months and years.
const MOMENTS = parts(`
  1970-01-01 00:00 | 1969-12-31 23:59:59.5 | 2000-01-01 00:00 | 2020-02-29 12:00:00.123456 | 2021-01-31 23:59:59.999999
  2021-01-03 00:00:01.05 | 2024-03-10 02:30 | 2024-03-09 07:30 | 2024-03-10 07:00 | 2024-11-03 01:30 | 2024-11-03 05:30
  2024-11-03 06:30 | 2024-04-06 14:45 | 2024-04-06 15:15 | 2024-10-06 02:15 | 2018-11-04 12:00 | 2018-02-18 02:30
  1883-11-18 12:00 | 1582-10-10 08:00 | 0001-01-01 00:00 | 9999-12-31 23:59:59 | 0044-03-15 12:00 BC | 12345-06-07 08:09
  4714-11-25 00:00 BC | infinity | -infinity`)

const FLOATS = words('0 -0 1 -1 0.5 -0.5 1.5 2.5 -2.5 0.1 2 3 10 100 1e-5 32767.5 -32768.4 1e10 NaN Infinity -Infinity')

const PATTERN_PIECES = words(
  raw`a b l o . a* b+ l? .* [ab] [^a] \d \w+ \s (a) (l+) (b*) (?:ab) | ^ $ ( ) * a{2} l{1,2} é +?`,
)

const DOCUMENTS = [
  ...parts(raw`
    {} | [] | null | true | 1 | -2.5 | 3000000000 | "a" | {"a": 1, "b": {"a": [1, 2.5, "x"]}} | {"a": null, "b": "two\nlines \u00e9"}
    {"a": 1, "a": 2} | {"b": {"a": 1, "a": [3]}} | {"a": 1.50} | {"a": 1e2, "0": "zero"} | {"a": -0} | {"a": 19.99, "b": 10.0}
    {"a": 123456789012345678901234567890} | {"a": 0.0000001} | [1, [2, 3], {"a": true}] | ["a", "b"] | {"é": {"z":1,"bb":2,"a":3}}
    {"a": 0.1234567890123456789} | {"a.b": 1, "": 2, "a b": false} | {"\u0061": 7, "b": [[], {}]}`),
  ' [ 1 , 2 ] ',
]

export const KINDS = {
  bool: { values: ['true', 'false'] },
  int2: { values: words('0 1 -1 2 3 7 -7 15 100 255 32767 -32768'), random: (rng) => signed(rng, digits(rng, 4)) },
  int4: {
    values: words('0 1 -1 2 3 7 -7 31 100 32768 16777217 2147483647 -2147483648'),
    random: (rng) => signed(rng, digits(rng, 9)),
  },
  int8: {
    values: words('0 1 -1 2 3 -7 100 2147483648 9007199254740993 9223372036854775807 -9223372036854775808'),
    random: (rng) => signed(rng, digits(rng, 18)),
  },
  small: { type: 'int4', values: words('0 1 1 2 2 3 4 5 8 12 13 31 -1 -2 -5') },
  small8: { type: 'int8', values: words('0 1 2 3 7 -1 -4'), magnitude: 7 },
  year: { type: 'int4', values: words('0 1 -44 1900 2000 2023 2024 9999 10000 2147483647') },
  float4: { values: [...FLOATS, '3.4e38', '1e-45', '2147483648', '1e6'], random: decimal(5, 4) },
  float8: {
    values: [
      ...FLOATS,
      ...words('1.7e308 -1.7e308 5e-324 1e-200 2147483647.5 -2147483648.4 9223372036854775808 1e15 709'),
    ],
    random: decimal(9, 9),
  },
  modest: { type: 'float8', values: words('0 1 1 1 2 0.1 -2.5 59.5 100 1e6 NaN Infinity'), random: decimal(3, 3) },
  narrow: numeric(12, 2, '0 1 -1 0.5 -0.5 2.5 0.01 3 10.5 99.95 32767.5 9999999999.99 -9999999999.99', decimal(6, 2)),
  tiny: numeric(4, 4, '0 0.5 -0.5 0.0001 0.9999 -0.9999 0.125', (rng) => `0.${digits(rng, 4)}`),
  wide: numeric(
    38,
    10,
    `0 1 -1 2.5 0.0000000001 10.5 ${'9'.repeat(28)}.9999999999 -${'9'.repeat(27)}`,
    decimal(20, 10),
  ),
  // Wide, but with bounds in its files' metadata.
  bounded: { ...numeric(38, 3, '0 1 -1 0.5 2.5 -99999.999 99999.999', decimal(5, 3)), magnitude: 1e5 },
  number: {
    type: 'text',
    values: words('0 1 -1.50 2.5 NaN Infinity -Infinity 1e50 1e-45 0.000'),
    random: decimal(30, 20),
  },
  text: {
    values: [
      ...[
        '',
        ' ',
        'a',
        'A',
        'l',
        'ab',
        'abab',
        'hello',
        'Hello World',
        '  padded  ',
        'a_b%c',
        'a\\b',
        "it's",
        'a,b,,c',
      ],
      ...[
        'abc123 def45',
        'one\r\ntwo\t',
        'é',
        'e\u0301',
        'Straße',
        'İǅΣς',
        '日本語',
        '😀 x',
        '\u00a0nb\u2003',
        'K\u212a',
        '\ufeffa',
      ],
    ],
    random: strung([...'aabbllo1 é'], 9),
  },
  spelled: {
    type: 'text',
    values: [
      ...['', ' 12 ', '\t1'],
      ...parts(`
        0 | -0 | 1 | +5 | 007 | 1.5 | 1. | .5 | 1e3 | 0x1F | 1_000 | 32768 | -2147483648 | 9223372036854775808 | 16777217.0000001 | NaN | inf
        t | TRUE | f | yes | off | tr | abc | 2024-02-29 | 2023-02-29 | 2024-13-01 | 0000-01-01 | 1950-06-01 | 20240229 | 2024-2-9
        29/02/2024 | 2024-03-10 02:30 | 2024-11-03T01:30:00 | 2024-01-01 10:00:00+05 | 2024-01-01T10:00:00.5Z | 2024-01-01 10:00-03:30
        2024-01-01 24:00:00 | 2024-01-01 10:11:12 | 2024-01-01 10:00:00.1234567 | 2024-01-01 10:00 PST | 12:34 | 23:59:59.999999 | 25:00
        A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11 | a0eebc999c0b4ef8bb6d6bb9bd380a11 | a0eebc99-9c0b
        3 days | -1 MONTH | 2 weeks | 99999999 hours | 10 years | 90 seconds | 1.5 days | 1 day ago`),
    ],
  },
  bytea: { values: [...words(raw`\x \x00 \x61 \x6162 \xff00 \x7f \x80 \x5c27`), `\\x${'ab'.repeat(57)}`] },
  uuid: { values: [...'078f'].map((digit) => digit.repeat(32)).concat('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11') },
  date: { values: MOMENTS, random: moment },
  // DuckDB cannot compare the last of these with a timestamp.
  far: { type: 'date', values: [...MOMENTS, '5874897-12-31'], random: moment },
  time: { values: words('00:00 00:00:00.000001 01:30 12:00 12:34:56.789 23:59:59.999999 24:00') },
  timestamp: { values: MOMENTS, random: moment },
  timestamptz: { values: MOMENTS, random: moment },
  interval: {
    values: parts(`
      0 | 1 day | 24:00 | -1 day | 1 mon | 30 days | 1 year | -13 mons | 15 min | 1 us | -1.5 sec | 1 mon -1 day | 29 days | 7 days
      1 day -01:00 | 23:00 | -1 mon 31 days 02:03:04.5 | 100:00 | 60 years | -3000 years | 178000000 years | 2147483647 days`),
    random: (rng) => `${rng.below(30) - 9} mons ${rng.below(80) - 30} days ${decimal(5, 6)(rng)} sec`,
  },
  // The order of the rows decides which of two equal intervals is the least, and whether a sum near the limit overflows.
  unequal: {
    type: 'interval',
    values: parts(
      '0 | 1 mon -1 day | 28 days 25:00 | 1 day -01:00 | 23:30 | -1 year | 60 years | 178000000 years | 1.000001 sec',
    ),
  },
  document: { type: 'text', values: DOCUMENTS },
  json: {
    type: 'text',
    values: [...DOCUMENTS, '', ...words(raw`{ [1,] {"a":1,} NaN [-inf] 01 "\u0000" "\ud800" 1e999999 'a' [1]x`)],
  },
  _int4: arrayOf({ kind: 'int4' }, words('{} {1} {1,2,3} {1,2} {3,1,1} {NULL} {1,NULL} {NULL,2} {0,-1,7}')),
  _text: arrayOf({ kind: 'text' }, words('{} {a} {a,l} {""} {NULL} {a,NULL,é} {hello,ab,a}')),
  _narrow: arrayOf({ kind: 'numeric', precision: 12, scale: 2 }, words('{} {1} {0.5,NULL} {10.5,3,-1}')),
  pair: {
    type: {
      kind: 'composite',
      fields: ['int4', 'text'].map((kind, i) => ({ name: `f${i + 1}`, type: { kind }, required: false })),
    },
    values: words('(1,a) (1,b) (2,a) (1,) (,a) (,)'),
  },
  like: {
    type: 'text',
    values: ['', ...words(raw`% _ a% %l% %o _ello h%o A% a\_b% %\%% a\\b a\b a\ %\ é _́ STRA% %日_語 __ %a%b %_%_ σ%`)],
    random: strung([...'ab%_l\\'], 5),
  },
  regex: {
    type: 'text',
    values: [
      ...['', ' +', '^\\w+ ', '[a-c]|hello'],
      ...words(raw`
        l ^h.*o$ \d+ \s+ \W [^[:alpha:]] [[:upper:]] ([a-z]+)\d (l+)(o) (a|ab)(c|bcd)? a?(ab)? l* [-a] [a-] [\d.] []a] [z-a] (l)\1
        \mW \bW one.+two a{2,1} a{,2} \. \\ [\\_] (?i)hello ***=a ( a** ^* é+ k [à-ü] l+? (?=a) e$ [^,]*`),
    ],
    random: strung(PATTERN_PIECES, 6),
  },
  replacement: { type: 'text', values: ['', ...words(raw`X <\&> \1 \2\1 \\ \0 \x é \\&`)] },
  flags: { type: 'text', values: ['g', 'g', 'gi', 'i', '', 'x'] },
  unit: {
    type: 'text',
    values:
      words(`microseconds milliseconds second minute HOUR day days week month quarter year decade century millennium
      epoch dow doy isodow isoyear timezone julian constructor`),
  },
  zone: {
    type: 'text',
    values:
      words(`UTC America/New_York australia/lord_howe America/Sao_Paulo Asia/Kathmandu Europe/Amsterdam Europe/Nowhere
      +02 -03:30 UTC+3 GMT-11 Etc/GMT+5 EST`),
  },
  format: {
    type: 'text',
    values: parts(raw`
      YYYY-MM-DD HH24:MI:SS.MS | YYYYMMDD | yyyy-mm-dd"T"hh24:mi:ss.US | Mon YYYY | FMMonth FMDD, YY | MONTH month Day DY dy | IYYY-"W"IW-ID
      FMHH12:MI am PM | YYYY "Q"Q W WW FMWW D DDD FMDDD | FMYYYY FMYY FMMI FMMS FMIW | 100% é | DDth | Y,YYY | SSSS | IDDD | TZ | "a\"b"`),
    random: strung(words('YY MM DD D Mon HH MI SS MS W I FM - , . " Day AM Q S Y'), 6),
  },
  layout: {
    type: 'text',
    values: parts('YYYY-MM-DD | YYYYMMDD | DD/MM/YYYY | YYYY-MM-DD HH24:MI:SS | YYYY-MM-DD HH24:MI | MM'),
  },
  coding: { type: 'text', values: words('hex base64 escape') },
  charset: { type: 'text', values: words('UTF8 utf-8 nonesuch') },
  key: { type: 'text', values: ['a', 'b', '0', 'é', 'a.b', 'a b', '', '*', '"'] },
  path: arrayOf({ kind: 'text' }, words('{} {a} {b,a} {b,a,1} {b,a,-1} {0} {1,0} {2,a} {b,a,01} {a,NULL} {é}')),
  fraction: { type: 'float8', values: words('0 0.1 0.25 0.5 0.75 0.9 1 1.5') },
  fractions: arrayOf({ kind: 'float8' }, words('{} {0.5} {0.75,0.25,1} {0.5,NULL}')),
}
