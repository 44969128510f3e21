import { TYPES } from '../../../common/types/index.js'
import { plain } from '../forms.js'
import { parsedText } from '../numeric/index.js'
import { castSql, type EngineValue } from '../value.js'
import { isRemote, sessionZone, UTC } from './time-zones.js'
import {
  type CallContext,
  FLOATS,
  forEach,
  INTEGERS,
  type SignatureTable,
  type Translation,
  type TranslationContext,
  unless,
} from './translation.js'

/** A value's text, which holds for the rows that `odd` does not pick out. */
type Printed = Readonly<{ sql: string; odd?: string }>
type Printer = (value: EngineValue, call: TranslationContext) => Printed | undefined

const asText = (value: EngineValue): Printed => ({ sql: castSql(plain(value).sql, TYPES.text) })

/** Both print the shortest digits, but turn to an exponent at different sizes. */
const float =
  (limit: string): Printer =>
  (value, call) => {
    if (Number(call.setting('extra_float_digits')) < 1) return undefined
    const [usual, other] = [
      `regexp_replace(${asText(value).sql}, '\\.0$', '')`,
      `lakewire_${value.type.name}_text(${value.sql})`,
    ]
    return {
      sql: `CASE WHEN abs(${value.sql}) > 1e-3 AND abs(${value.sql}) < ${limit} THEN ${usual} ELSE ${other} END`,
    }
  }

const isIso = (call: TranslationContext): boolean => call.setting('datestyle').startsWith('ISO')

const dated: Printer = (value, call) => (isIso(call) ? { ...asText(value), odd: isRemote(value) } : undefined)

const instant: Printer = (value, call) =>
  isIso(call) && sessionZone(call) === UTC
    ? { sql: `(${castSql(UTC.toLocal(value.sql), TYPES.text)} || '+00')`, odd: isRemote(value) }
    : undefined

const NOT_TEXT: SignatureTable<Printer> = {
  ...forEach([...INTEGERS, 'numeric', 'uuid', 'time'], (type) => ({ [type]: asText })),
  float4: float('1e6'),
  float8: float('1e15'),
  date: dated,
  timestamp: dated,
  timestamptz: instant,
  jsonb: ({ sql }) => ({ sql: `lakewire_jsonb_text(${sql})` }),
}

const PRINTERS: SignatureTable<Printer> = { ...NOT_TEXT, bool: asText, text: asText, varchar: asText, name: asText }

const byCast: Printer = (value, call) => PRINTERS[value.type.name]?.(value, call)

/** A type's output function differs from its cast in just these two cases. */
const byOutput: Printer = (value, call) => {
  if (value.type.name === 'bool') return { sql: `left(${asText(value).sql}, 1)` }
  return value.type.name === 'bpchar' ? asText(value) : byCast(value, call)
}

const joined =
  (print: Printer, join: (texts: readonly string[]) => string): Translation =>
  (call, ...args) => {
    const texts = args.map((arg) => print(arg, call))
    if (!texts.every((text) => text !== undefined)) return undefined
    const odd = texts.flatMap((text) => text.odd ?? []).join(' OR ')
    const sql = join(texts.map((text) => text.sql))
    return odd ? call.unless(odd, sql) : sql
  }

const concatenated = joined(byCast, (texts) => texts.join(' || '))

const DATE = String.raw`[1-9]\d{3}-\d\d-\d\d`
const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?`
const TIMESTAMP = `${DATE}([ T]${TIME})?`
const OFFSET = String.raw`(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)`
const DECIMAL = String.raw`-?\d{1,20}(\.\d{1,20})?`

/** The plain spellings, which both read alike if DuckDB reads them at all. */
const SPELLINGS: SignatureTable<string> = {
  ...forEach(INTEGERS, (type) => ({ [type]: String.raw` *-?\d+ *` })),
  ...forEach(FLOATS, (type) => ({ [type]: DECIMAL })),
  bool: '(?i:t|f|true|false|1|0)',
  uuid: '[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}',
  date: DATE,
  time: TIME,
  timestamp: TIMESTAMP,
  interval: String.raw`-?\d{1,8} (?i:second|minute|hour|day|week|month|year)s?`,
}

const isNotSpelled = (sql: string, spelling: string, read: string): string =>
  `${sql} IS NOT NULL AND (NOT regexp_full_match(${sql}, '${spelling}') OR ${read} IS NULL)`

const parsed =
  (spelling: string): Translation =>
  (call, { sql }) => {
    const read = `TRY_${castSql(sql, call.type)}`
    return call.unless(isNotSpelled(sql, spelling, read), read)
  }

function parsedInstant(call: CallContext, { sql }: EngineValue): string | undefined {
  const zone = sessionZone(call)
  if (!zone) return undefined
  const [local, absolute] = [`TRY_CAST(${sql} AS TIMESTAMP)`, `TRY_CAST(${sql} AS TIMESTAMPTZ)`]
  const hasOffset = `regexp_full_match(${sql}, '${DATE}[ T]${TIME}${OFFSET}')`
  const oddLocal = `${isNotSpelled(sql, TIMESTAMP, local)} OR ${zone.odd({ sql: local, type: TYPES.timestamp })}`
  return call.unless(
    `CASE WHEN ${hasOffset} THEN ${absolute} IS NULL ELSE ${oddLocal} END`,
    `CASE WHEN ${hasOffset} THEN ${absolute} ELSE ${zone.fromLocal(local)} END`,
  )
}

export const TEXT_CONVERSIONS: SignatureTable = {
  ...forEach(['text', 'varchar'], (text) => ({
    ...forEach(Object.keys(NOT_TEXT), (type) => ({ [`cast(${type},${text})`]: concatenated })),
    ...forEach(Object.entries(SPELLINGS), ([type, spelling]) => ({ [`cast(${text},${type})`]: parsed(spelling) })),
    [`cast(${text},timestamptz)`]: parsedInstant,
    [`cast(${text},numeric)`]: (_, { sql }) => parsedText(sql),
  })),
  'cast(bool,text)': concatenated,
  // This is the cast to varchar.
  'text(bool)': concatenated,
  '||(text,anynonarray)': concatenated,
  '||(anynonarray,text)': concatenated,
  'concat(any)': joined(byOutput, (texts) => `concat(${texts.join(', ')})`),
  'concat_ws(text,any)': joined(byOutput, (texts) => `concat_ws(${texts.join(', ')})`),
  'to_hex(int4)': 'lower(hex(CAST($1 AS BIGINT) & 4294967295))',
  'to_hex(int8)': unless('$1 < 0', 'lower(hex($1))'),
}
