import type { PrimitiveType, TextOptions } from '../../table/index.js'
import { unquote } from './json.js'
import { type Canonical, dateIn, timeOfDay, timestampAfter, timestampIn } from './times.js'

/** One way of writing the values of a family of types. `canonical` rewrites a cell in the family's plain form. */
export type Notation = Readonly<{
  name: string
  family: Family
  canonical: Canonical
  /** Too lenient to guess a type from. */
  onlyIfDeclared?: boolean
}>

type Family = 'bool' | 'number' | 'date' | 'time' | 'timestamp' | 'timestamptz' | 'uuid' | 'bytea' | 'text' | 'jsonb'

const DATE_PATTERNS = [
  'YYYY-MM-DD',
  'YYYY/MM/DD',
  'DD.MM.YYYY',
  'DD/MM/YYYY',
  'MM/DD/YYYY',
  'DD-Mon-YYYY',
  'DD Mon YYYY',
  'Mon DD, YYYY',
]
const NOT_FINITE = new Map([
  ['NaN', 'NaN'],
  ['Infinity', 'Infinity'],
  ['inf', 'Infinity'],
  ['-Infinity', '-Infinity'],
  ['-inf', '-Infinity'],
])
/** As in (7.25) and 7.25-. In a column whose type is guessed, they may be footnotes or ranges. */
const ACCOUNTANTS_NEGATIVE = /^\s*(?:\((.+)\)|(.+)-)\s*$/
const NUMBER_KINDS = ['int2', 'int4', 'int8', 'float4', 'float8', 'numeric']

export const familyOf = ({ kind }: PrimitiveType): Family => (NUMBER_KINDS.includes(kind) ? 'number' : (kind as Family))

const only = (form: RegExp): Canonical => {
  return (text) => (form.test(text.trim()) ? text.trim().toLowerCase() : undefined)
}

/** Where the type is guessed, a leading zero or plus sign marks a code, such as a telephone number. */
function numberWith(point: string, groups: string, isDeclared: boolean): Canonical {
  const whole = `${isDeclared ? '\\d+' : '0|[1-9]\\d*'}|[1-9]\\d{0,2}(?:[${groups}\u00a0\u202f]\\d{3})+`
  const form = new RegExp(
    `^\\s*([-−${isDeclared ? '+' : ''}]?)(${whole})?(?:[${point}](\\d+))?(e[-+]?\\d{1,3})?\\s*$`,
    'i',
  )
  const canonicalForm = point === '.' ? /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/ : /^-?(?:0|[1-9]\d*)$/
  return (text) => {
    if (canonicalForm.test(text)) return text
    const signed = isDeclared ? text.replace(ACCOUNTANTS_NEGATIVE, '-$1$2') : text
    const [, sign, digits, fraction, exponent = ''] = form.exec(signed) ?? []
    if (!digits && !fraction) return NOT_FINITE.get(text)
    // 12E3 is more often a part number than twelve thousand.
    if (!isDeclared && !fraction && /^e\d/i.test(exponent)) return undefined
    const plain = `${digits?.replace(/\D/g, '') ?? 0}${fraction ? `.${fraction}` : ''}${exponent.toLowerCase()}`
    return sign && sign !== '+' ? `-${plain}` : plain
  }
}

function numberNotations({ decimal_separator: stated, delimiter }: TextOptions): Notation[] {
  // Between commas, 1.234 is not a thousand and more.
  const groups = { '.': ',', ',': stated || delimiter === ';' ? '.' : '' }
  return [false, true].flatMap((onlyIfDeclared) =>
    (stated ? [stated] : (['.', ','] as const)).map((point) => ({
      name: `${onlyIfDeclared ? 'any ' : ''}number with decimal separator "${point}"`,
      family: 'number',
      canonical: numberWith(point, groups[point], onlyIfDeclared),
      onlyIfDeclared,
    })),
  )
}

function timeNotations({ date_format: date, timestamp_format: timestamp }: TextOptions, usual: string[]): Notation[] {
  const notations = (date ? [date] : usual).flatMap((pattern): Notation[] => [
    { name: pattern, family: 'date', canonical: dateIn(pattern) },
    { name: `${pattern} with a time`, family: 'timestamp', canonical: timestampAfter(pattern, false) },
    { name: `${pattern} with a zone`, family: 'timestamptz', canonical: timestampAfter(pattern, true) },
  ])
  notations.push({ name: 'time', family: 'time', canonical: timeOfDay })
  if (!timestamp) return notations
  const family = timestamp.includes('OF') ? 'timestamptz' : 'timestamp'
  const stated: Notation = { name: `${timestamp} as stated`, family, canonical: timestampIn(timestamp) }
  return [...notations.filter((notation) => notation.family !== family), stated]
}

function validJson(text: string): string | undefined {
  try {
    JSON.parse(text)
    return text
  } catch {
    return undefined
  }
}

const BOOLEAN: Notation = { name: 'boolean', family: 'bool', canonical: only(/^(true|false)$/i) }
const TEXT: Notation = { name: 'text', family: 'text', canonical: (text) => text }
const DECLARED = (
  [
    { name: 'any boolean', family: 'bool', canonical: only(/^(t|true|y|yes|on|1|f|false|n|no|off|0)$/i) },
    { name: 'uuid', family: 'uuid', canonical: only(/^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i) },
    { name: 'bytea', family: 'bytea', canonical: only(/^\\x([\da-f]{2})*$/i) },
  ] as const
).map((notation): Notation => ({ ...notation, onlyIfDeclared: true }))

function csvNotations(options: TextOptions): Notation[] {
  const json: Notation = { name: 'jsonb', family: 'jsonb', canonical: validJson, onlyIfDeclared: true }
  return [BOOLEAN, ...numberNotations(options), ...timeNotations(options, DATE_PATTERNS), ...DECLARED, json, TEXT]
}

/** JSON has types of its own, so a string is taken for no other unless it is an ISO date or a column is declared. */
function jsonNotations(options: TextOptions): Notation[] {
  const ofString = (notation: Notation): Notation => ({
    ...notation,
    canonical: (json) => (json[0] === '"' ? notation.canonical(unquote(json)) : undefined),
  })
  const ofAny = (notation: Notation): Notation => ({
    ...notation,
    name: `${notation.name}, quoted or not`,
    canonical: (json) => notation.canonical(json[0] === '"' ? unquote(json) : json),
    onlyIfDeclared: true,
  })
  return [
    BOOLEAN,
    { name: 'number', family: 'number', canonical: only(/^-?\d/) },
    ...[...timeNotations(options, DATE_PATTERNS.slice(0, 1)), TEXT].map(ofString),
    ...[...numberNotations({ decimal_separator: '.', ...options }), ...DECLARED, TEXT].map(ofAny),
    { name: 'jsonb', family: 'jsonb', canonical: (json) => json },
  ]
}

/** In order of preference. The last takes any cell. */
export const notationsOf = (format: string, options: TextOptions): Notation[] =>
  format === 'csv' ? csvNotations(options) : jsonNotations(options)

const USUAL = csvNotations({ delimiter: ';' })

export const looksTyped = (cell: string): boolean =>
  USUAL.some(({ family, canonical, onlyIfDeclared }) => family !== 'text' && !onlyIfDeclared && canonical(cell))

export const canNotate = (type: PrimitiveType): boolean => USUAL.some(({ family }) => family === familyOf(type))
