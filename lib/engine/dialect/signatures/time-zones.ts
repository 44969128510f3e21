import { TYPES } from '../../../common/types/index.js'
import { MILLIS_PER_DAY } from '../../../lake/table/index.js'
import { type Clock, castSql, type EngineValue, textSql, typed } from '../value.js'
import type { TranslationContext } from './translation.js'

/** A time zone's conversions, which hold for the values that `odd` does not pick out. */
export type Zone = Readonly<{
  /** Seconds east of Greenwich, if that never changes. */
  offset?: number
  /** The timestamp that a timestamptz shows in the zone. */
  toLocal(sql: string): string
  fromLocal(sql: string): string
  odd(value: EngineValue): string
}>

const UTC_NAME = /^(Etc\/)?(UTC|UCT|GMT0?|Zulu|Universal|Greenwich)$/i
const POSIX_OFFSET = /^(?:UTC|GMT|Etc\/GMT|<[+-][\d:]+>)?([+-])(0?\d|1[0-2])(?::([0-5]\d))?$/

// PostgreSQL and ICU read abbreviations differently, but agree on the names of places.
const PLACE = /^(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)\/[A-Za-z_/-]+$/

function outside({ sql, type, magnitude }: EngineValue, first: string, last: string): string {
  // The bounds of a column's files may rule it out, and DuckDB then drops the test and its branch.
  const reach = type.name === 'date' && magnitude !== undefined ? magnitude * MILLIS_PER_DAY : Infinity
  if (Date.parse(first) < -reach && reach < Date.parse(last)) return 'false'
  const zone = type.name === 'timestamptz' ? '+00' : ''
  return `${sql} NOT BETWEEN '${first} 00:00:00${zone}' AND '${last} 23:59:59.999999${zone}'`
}

/** Beyond the years of four digits lie the infinities, the years BC and the ends of both ranges. */
export const isRemote = (value: EngineValue): string => outside(value, '0001-01-01', '9999-12-31')

/** ICU takes a hundred times longer than these changes of type. */
function fixedZone(offset: number): Zone {
  const shift = (seconds: number): string => (seconds === 0 ? '' : ` + ${seconds * 1e6}`)
  return {
    offset,
    toLocal: (sql) => `make_timestamp(epoch_us(${sql})${shift(offset)})`,
    fromLocal: (sql) => `make_timestamptz(epoch_us(${sql})${shift(-offset)})`,
    odd: offset === 0 ? isRemote : (value) => outside(value, '0001-01-02', '9999-12-30'),
  }
}

export const UTC = fixedZone(0)

/** Builds of the time zone database differ in the history that they keep from before 1970. */
function placeZone(name: string): Zone {
  const convert = (sql: string): string => `timezone(${textSql(name)}, ${sql})`
  return { toLocal: convert, fromLocal: convert, odd: (value) => outside(value, '1970-01-01', '9999-12-30') }
}

// The two have different releases of the time zone database, which disagree on these.
const DISPUTED = /^America\/(Inuvik|Rainy_River|Winnipeg)$/i

const knownPlaces = new Set<string>()

function isKnownPlace(name: string): boolean {
  const key = name.toLowerCase()
  try {
    if (!knownPlaces.has(key)) new Intl.DateTimeFormat('en', { timeZone: name })
  } catch {
    return false
  }
  knownPlaces.add(key)
  return true
}

export function zoneNamed(name: string | undefined): Zone | undefined {
  if (name === undefined) return undefined
  if (UTC_NAME.test(name)) return UTC
  const [, sign, hours, minutes = 0] = POSIX_OFFSET.exec(name) ?? []
  // POSIX counts westwards.
  if (sign) return fixedZone((sign === '-' ? 60 : -60) * (Number(hours) * 60 + Number(minutes)))
  return PLACE.test(name) && !DISPUTED.test(name) && isKnownPlace(name) ? placeZone(name) : undefined
}

export const sessionZone = (call: TranslationContext): Zone | undefined => zoneNamed(call.setting('timezone'))

/** A date, timestamp or timestamptz as the time on a wall clock, and the test for the values where that may be wrong. */
export function wallClock(value: EngineValue, call: TranslationContext): Clock | undefined {
  if (value.type.name !== 'timestamptz') return { sql: value.sql, odd: isRemote(value) }
  if (value.shortcut?.kind === 'clock') return value.shortcut
  const zone = sessionZone(call)
  return zone && { sql: zone.toLocal(value.sql), odd: zone.odd(value) }
}

/** A timestamptz that remembers its wall clock, unless the zone has changes of offset, which skip some times. */
export function withClock(sql: string, zone: Zone, clock: Clock): EngineValue {
  const shortcut = zone.offset === undefined ? undefined : { ...clock, kind: 'clock' as const }
  return { ...typed(sql, TYPES.timestamptz), shortcut }
}

/** A date, timestamp or timestamptz as the last of these. */
export function instantOf(value: EngineValue, call: TranslationContext): EngineValue | undefined {
  if (value.type.name === 'timestamptz') return value
  const zone = sessionZone(call)
  if (!zone) return undefined
  const odd = call.inPostgres('a0::pg_catalog.timestamptz', [value], TYPES.timestamptz)
  const date = value.type.name === 'date' ? value.sql : undefined
  const clock = { sql: castSql(value.sql, TYPES.timestamp), odd: zone.odd(value), date }
  return withClock(`CASE WHEN ${clock.odd} THEN ${odd} ELSE ${zone.fromLocal(clock.sql)} END`, zone, clock)
}
