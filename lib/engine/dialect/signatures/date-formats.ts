import { TYPES } from '../../../common/types/index.js'
import { textSql } from '../value.js'
import { sessionZone, UTC, wallClock, type Zone } from './time-zones.js'
import { constantText, forEach, type SignatureTable, type Translation, type TranslationContext } from './translation.js'

/** A piece of a format: one for `strftime`, or else SQL in which `$1` is the timestamp. */
type FormatPiece = Readonly<{ format: string }> | Readonly<{ sql: string }>

/** A keyword's piece, without and with the prefix FM, which drops the padding. */
type Keyword = readonly [padded: FormatPiece, bare: FormatPiece]

const digits = (format: string): Keyword => [
  { format },
  { sql: `CAST(CAST(strftime($1, '${format}') AS INTEGER) AS VARCHAR)` },
]

const unpadded = (piece: FormatPiece): Keyword => [piece, piece]

const counted = (sql: string): FormatPiece => ({ sql: `CAST(${sql} AS VARCHAR)` })

function inThreeCases(name: string, format: string, width: number): SignatureTable<Keyword> {
  const cased = (change: string): Keyword => {
    const sql = `${change}(strftime($1, '${format}'))`
    return [{ sql: `rpad(${sql}, ${width}, ' ')` }, { sql }]
  }
  return { [name]: cased(''), [name.toUpperCase()]: cased('upper'), [name.toLowerCase()]: cased('lower') }
}

const WEEK = '(dayofyear($1) + 6) // 7'

const NUMBERS: SignatureTable<Keyword> = {
  YYYY: digits('%Y'),
  YY: digits('%y'),
  IYYY: digits('%G'),
  MM: digits('%m'),
  DDD: digits('%j'),
  DD: digits('%d'),
  HH24: digits('%H'),
  HH12: digits('%I'),
  HH: digits('%I'),
  MI: digits('%M'),
  SS: digits('%S'),
  IW: digits('%V'),
  WW: [{ sql: `printf('%02d', ${WEEK})` }, counted(WEEK)],
  MS: unpadded({ format: '%g' }),
  US: unpadded({ format: '%f' }),
  ID: unpadded({ format: '%u' }),
  D: unpadded(counted('dayofweek($1) + 1')),
  W: unpadded(counted('(day($1) + 6) // 7')),
  Q: unpadded(counted('quarter($1)')),
}

const KEYWORDS: SignatureTable<Keyword> = {
  ...forEach(Object.entries(NUMBERS), ([name, keyword]) => ({ [name]: keyword, [name.toLowerCase()]: keyword })),
  ...inThreeCases('Month', '%B', 9),
  ...inThreeCases('Mon', '%b', 3),
  ...inThreeCases('Day', '%A', 9),
  ...inThreeCases('Dy', '%a', 3),
  ...forEach(['AM', 'PM'], (name) => ({
    [name]: unpadded({ format: '%p' }),
    [name.toLowerCase()]: unpadded({ sql: "lower(strftime($1, '%p'))" }),
  })),
}

const LONGEST_FIRST = Object.keys(KEYWORDS).sort((a, b) => b.length - a.length)

// The lookahead keeps out the longer keywords that would pass for several of these.
const TOKEN = new RegExp(
  `(?!SSSS|ssss|IDDD|iddd)(FM|fm)?(${LONGEST_FIRST.join('|')})|"([^"\\\\]*)"|([^A-Za-z"\\\\])`,
  'gy',
)

function piecesOf(format: string): FormatPiece[] | undefined {
  const tokens = [...format.matchAll(TOKEN)]
  if (format === '' || tokens.map(([text]) => text).join('') !== format) return undefined
  return tokens.map(([, bare, keyword = '', quoted, other = '']) => {
    return KEYWORDS[keyword]?.[bare ? 1 : 0] ?? { format: (quoted ?? other).replaceAll('%', '%%') }
  })
}

function merged(pieces: readonly FormatPiece[]): FormatPiece[] {
  const result: FormatPiece[] = []
  for (const piece of pieces) {
    const last = result.at(-1)
    if (last && 'format' in last && 'format' in piece) result.splice(-1, 1, { format: last.format + piece.format })
    else result.push(piece)
  }
  return result
}

const toChar: Translation = (call, value, format) => {
  const [clock, pieces] = [wallClock(value, call), piecesOf(constantText(format) ?? '')]
  if (!clock || !pieces) return undefined
  const write = (piece: FormatPiece): string =>
    'sql' in piece ? piece.sql.replace('$1', () => clock.sql) : `strftime(${clock.sql}, ${textSql(piece.format)})`
  return call.unless(clock.odd, merged(pieces).map(write).join(' || '))
}

const PARSED = /^(%[YmdHMS][-/:. ]?)+$/

/** The format for `strptime`, if it is a year and other plain numbers, each at most once. */
function parsingFormat(format: string): string | undefined {
  const [only, ...more] = merged(piecesOf(format) ?? [])
  if (!only || more.length > 0 || !('format' in only) || !PARSED.test(only.format)) return undefined
  return only.format.includes('%Y') && !/(%.).*\1/.test(only.format) ? only.format : undefined
}

/** Text that the format would print in just this way leaves nothing to interpretation. */
const parsed =
  (zoneOf: (call: TranslationContext) => Zone | undefined): Translation =>
  (call, { sql }, format) => {
    const [pattern, zone] = [parsingFormat(constantText(format) ?? ''), zoneOf(call)]
    if (!pattern || !zone) return undefined
    const local = `try_strptime(${sql}, '${pattern}')`
    const odd = `strftime(${local}, '${pattern}') IS DISTINCT FROM ${sql} OR ${zone.odd({ sql: local, type: TYPES.timestamp })}`
    return call.unless(odd, call.type.name === 'date' ? local : zone.fromLocal(local))
  }

export const DATE_FORMATS: SignatureTable = {
  'to_char(timestamp,text)': toChar,
  'to_char(timestamptz,text)': toChar,
  'to_date(text,text)': parsed(() => UTC),
  'to_timestamp(text,text)': parsed(sessionZone),
}
