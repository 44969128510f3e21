import { TYPES } from '../../../common/types/index.js'
import { MICROS_PER_DAY } from '../../../lake/table/index.js'
import { decimal, fitted, NARROW, WIDE } from '../numeric-forms.js'
import { type Clock, castSql, type EngineValue, raise } from '../value.js'
import { intervalOf, partsOf } from './intervals.js'
import { isRemote, sessionZone, UTC, wallClock, withClock, type Zone, zoneNamed } from './time-zones.js'
import {
  type CallContext,
  constantText,
  entryOf,
  forEach,
  type SignatureTable,
  type Translation,
} from './translation.js'

/** An integer that counts units of `10 ** -scale`. `float` is given where it is not that integer, scaled. */
type DateField = Readonly<{ units: string; scale: number; magnitude: number; float?: string }>

const PLURAL = /^((?:micro|milli)?second|minute|hour|day|week|month|year|decade)s$/

const unitOf = (unit: EngineValue): string => (constantText(unit) ?? '').toLowerCase().replace(PLURAL, '$1')

const whole = (units: string, magnitude = 6e6): DateField => ({ units, scale: 0, magnitude })

const calendarFields = (sql: string): SignatureTable<DateField> => ({
  ...forEach(['year', 'quarter', 'month', 'week', 'day', 'isoyear', 'isodow'], (name) => ({
    [name]: whole(`${name}(${sql})`),
  })),
  dow: whole(`dayofweek(${sql})`),
  doy: whole(`dayofyear(${sql})`),
  decade: whole(`year(${sql}) // 10`),
  century: whole(`(year(${sql}) + 99) // 100`),
  millennium: whole(`(year(${sql}) + 999) // 1000`),
})

function clockFields(sql: string): SignatureTable<DateField> {
  const micros = `microsecond(${sql})`
  const [seconds, fraction] = [`(${micros} // 1000000)`, `(${micros} % 1000000)`]
  return {
    hour: whole(`hour(${sql})`, 3e9),
    minute: whole(`minute(${sql})`),
    second: { units: micros, scale: 6, magnitude: 60, float: `${seconds} + ${fraction} / 1e6` },
    millisecond: { units: micros, scale: 3, magnitude: 6e4, float: `${seconds} * 1e3 + ${fraction} / 1e3` },
    microsecond: whole(micros, 6e7),
  }
}

const epoch = (sql: string): DateField => ({ units: `epoch_us(${sql})`, scale: 6, magnitude: 1e13 })

/** A year counts as 365.25 days, and any other month as 30. */
function intervalFields(value: EngineValue): SignatureTable<DateField> {
  const { sql } = value
  const { micros } = partsOf(value)
  const seconds = [`year(${sql}) * 31557600`, `month(${sql}) * 2592000`, `day(${sql}) * 86400`].join(' + ')
  return {
    ...clockFields(sql),
    ...forEach(['year', 'month', 'day'], (name) => ({ [name]: whole(`${name}(${sql})`, 3e9) })),
    epoch: {
      units: `CAST(${seconds} AS HUGEINT) * 1000000 + ${micros}`,
      scale: 6,
      magnitude: 1e16,
      float: `${micros} / 1e6 + ${seconds}`,
    },
  }
}

/** A field, and the test for the rows where it does not hold. */
function fieldOf(call: CallContext, unit: string, value: EngineValue): Readonly<{ field?: DateField; odd?: string }> {
  const { sql, type } = value
  if (type.name === 'interval') return { field: entryOf(intervalFields(value), unit) }
  if (type.name === 'time') return { field: entryOf({ ...clockFields(sql), epoch: epoch(sql) }, unit) }
  if (unit === 'epoch') {
    return {
      field: type.name === 'date' ? whole(`epoch_us(${sql}) // 1000000`, 2e14) : epoch(sql),
      odd: isRemote(value),
    }
  }
  const clock = wallClock(value, call)
  if (!clock) return {}
  const fields = { ...calendarFields(clock.sql), ...(type.name !== 'date' && clockFields(clock.sql)) }
  return { field: entryOf(fields, unit), odd: clock.odd }
}

const datePart: Translation = (call, unit, value) => {
  const { field, odd } = fieldOf(call, unitOf(unit), value)
  if (!field) return undefined
  const sql = field.float ?? (field.scale === 0 ? field.units : `${field.units} / 1e${field.scale}`)
  return odd ? call.unless(odd, sql) : sql
}

const INFINITE = raise('feature_not_supported', 'cannot take this field of an infinite date here')

// Of an infinite date, these fields are infinite too, which no DECIMAL is. The others are null.
const UNBOUNDED = new Set(['year', 'isoyear', 'decade', 'century', 'millennium', 'epoch'])

const extract: Translation = (call, unit, value) => {
  const { field, odd } = fieldOf(call, unitOf(unit), value)
  if (!field) return undefined
  const { units, scale, magnitude } = field
  const width = magnitude * 10 ** scale < 1e11 ? NARROW - scale - 1 : WIDE - scale - 1
  const sql = scale === 0 ? units : `${decimal(units, width, 0).sql} * ${(10 ** -scale).toFixed(scale)}`
  const usual = fitted(sql, scale, magnitude)
  if (!odd) return usual
  const asked = call.inPostgres('pg_catalog.extract(a0, a1)', [unit, value], TYPES.numeric)
  const remote = `CASE WHEN isinf(${value.sql}) THEN ${UNBOUNDED.has(unitOf(unit)) ? INFINITE : 'NULL'} ELSE ${asked} END`
  const rare = fitted(remote, scale, magnitude).sql
  const integer = `CASE WHEN ${odd} THEN ${castSql(rare, TYPES.int8)} ELSE ${units} END`
  const shortcut = scale === 0 ? { kind: 'integer' as const, sql: integer } : undefined
  return { ...usual, sql: `CASE WHEN ${odd} THEN ${rare} ELSE ${usual.sql} END`, shortcut }
}

const CLOCK_UNITS: SignatureTable<number> = { microsecond: 1, millisecond: 1e3, second: 1e6, minute: 6e7, hour: 36e8 }
const CALENDAR_UNITS = new Set(['day', 'week', 'month', 'quarter', 'year', 'decade'])
const ERAS: SignatureTable<number> = { century: 100, millennium: 1000 }

const remainder = (micros: string, size: number): string => `(${micros} % ${size} + ${size}) % ${size}`

function truncated(unit: string, sql: string): string | undefined {
  const years = entryOf(ERAS, unit)
  if (years) return castSql(`make_date((year(${sql}) - 1) // ${years} * ${years} + 1, 1, 1)`, TYPES.timestamp)
  const size = unit === 'day' ? Number(MICROS_PER_DAY) : entryOf(CLOCK_UNITS, unit)
  if (size) return `make_timestamp(epoch_us(${sql}) - ${remainder(`epoch_us(${sql})`, size)})`
  return CALENDAR_UNITS.has(unit) ? castSql(`date_trunc('${unit}', ${sql})`, TYPES.timestamp) : undefined
}

function truncatedIn(zone: Zone | undefined, call: CallContext, unit: string, value: EngineValue): string | undefined {
  if (!zone) return undefined
  const local = zone.toLocal(value.sql)
  const size = entryOf(CLOCK_UNITS, unit)
  // Within a day PostgreSQL keeps the offset, so an hour that occurs twice stays two hours.
  if (size) {
    const sql = `make_timestamptz(epoch_us(${value.sql}) - ${remainder(`epoch_us(${local})`, size)})`
    return call.unless(zone.odd(value), sql)
  }
  // These can reach back to before the zone's history is certain.
  if (zone !== UTC && (unit === 'decade' || entryOf(ERAS, unit))) return undefined
  const start = truncated(unit, local)
  return start && call.unless(zone.odd(value), zone.fromLocal(start))
}

/** These never reach back beyond the year 1, so what they give needs no test of its own. */
const NEAR_UNITS = new Set([...Object.keys(CLOCK_UNITS), 'day', 'week', 'month', 'quarter', 'year'])

/** On a date, these take a fraction of the time of `date_trunc`. The year 1 began on a Monday. */
const FIRST_DAYS: SignatureTable<(date: string) => string> = {
  day: (date) => date,
  week: (date) => `(${date} - CAST((${date} - DATE '0001-01-01') % 7 AS INTEGER))`,
  month: (date) => `(${date} - CAST(day(${date}) - 1 AS INTEGER))`,
  year: (date) => `make_date(year(${date}), 1, 1)`,
}

function truncatedClock(unit: string, clock: Clock): Clock | undefined {
  const date = clock.date && entryOf(FIRST_DAYS, unit)?.(clock.date)
  const sql = date ? `make_timestamp((${date} - DATE '1970-01-01') * ${MICROS_PER_DAY})` : truncated(unit, clock.sql)
  return sql === undefined ? undefined : { sql, odd: clock.odd, date }
}

const truncatedInstant: Translation = (call, name, value) => {
  const [unit, zone, clock] = [unitOf(name), sessionZone(call), wallClock(value, call)]
  const start = clock && NEAR_UNITS.has(unit) && truncatedClock(unit, clock)
  if (!start || zone?.offset === undefined) return truncatedIn(zone, call, unit, value)
  return withClock(call.unless(start.odd, zone.fromLocal(start.sql)), zone, start)
}

const MONTHS: SignatureTable<number> = { month: 1, quarter: 3, year: 12, decade: 120 }

/** Each field is cut toward zero, and none carries into another. */
const truncatedInterval: Translation = (_, name, value) => {
  const [unit, { months, days, micros }] = [unitOf(name), partsOf({ sql: value.sql, type: value.type })]
  const [size, length] = [entryOf(CLOCK_UNITS, unit), entryOf(MONTHS, unit)]
  if (size) return intervalOf({ months, days, micros: `${micros} // ${size} * ${size}` })
  if (length) return intervalOf({ months: `${months} // ${length} * ${length}` })
  return unit === 'day' ? intervalOf({ months, days }) : undefined
}

export const DATE_FIELDS: SignatureTable = {
  ...forEach(['date', 'time', 'timestamp', 'timestamptz', 'interval'], (type) => ({
    [`extract(text,${type})`]: extract,
    [`date_part(text,${type})`]: datePart,
  })),
  'date_trunc(text,timestamp)': (call, unit, value) => {
    const start = truncated(unitOf(unit), value.sql)
    return start && call.unless(isRemote(value), start)
  },
  'date_trunc(text,interval)': truncatedInterval,
  'date_trunc(text,timestamptz)': truncatedInstant,
  'date_trunc(text,timestamptz,text)': (call, unit, value, zone) =>
    truncatedIn(zoneNamed(constantText(zone)), call, unitOf(unit), value),
}
