import { TYPES } from '../../../common/types/index.js'
import { MICROS_PER_DAY } from '../../../lake/table/index.js'
import { POSTGRES_EPOCH_MICROS } from '../../encoding/index.js'
import { castSql, type EngineValue } from '../value.js'
import { intervalOf, isLong, partsOf } from './intervals.js'
import { instantOf, isRemote, sessionZone, UTC, wallClock, type Zone, zoneNamed } from './time-zones.js'
import {
  type CallContext,
  constantText,
  forEach,
  type SignatureTable,
  swapped,
  type Translated,
  type Translation,
  unless,
} from './translation.js'

type AdditiveOperator = '+' | '-'
type Binary = (call: CallContext, a: EngineValue, b: EngineValue) => Translated

const dateMoved =
  (operator: AdditiveOperator): Binary =>
  (call, date, { sql }) =>
    call.unless(`${isRemote(date)} OR ${sql} NOT BETWEEN -1000000 AND 1000000`, `${date.sql} ${operator} ${sql}`)

const timestampMoved =
  (operator: AdditiveOperator): Binary =>
  (call, value, by) =>
    call.unless(`${isRemote(value)} OR ${isLong(by)}`, `${castSql(value.sql, TYPES.timestamp)} ${operator} ${by.sql}`)

/** The months and then the days move the wall clock. The rest is elapsed time. */
const instantMoved =
  (operator: AdditiveOperator): Binary =>
  (call, value, by) => {
    const zone = sessionZone(call)
    if (!zone) return undefined
    const move = (within: Zone, sql: string, interval: string): string =>
      within.fromLocal(`${within.toLocal(sql)} ${operator} ${interval}`)
    const odd = `${zone.odd(value)} OR ${isLong(by)}`
    if (zone.offset !== undefined) return call.unless(odd, move(zone, value.sql, by.sql))
    const { months, days, micros } = partsOf(by)
    const step = (sql: string, part: string, interval: string): string =>
      part === '0' ? sql : `CASE WHEN ${part} = 0 THEN ${sql} ELSE ${move(zone, sql, interval)} END`
    const moved = step(step(value.sql, months, intervalOf({ months })), days, intervalOf({ days }))
    const stops = [{ months }, { months, days }].map((parts) =>
      zone.odd({ sql: move(UTC, value.sql, intervalOf(parts)), type: value.type }),
    )
    return call.unless(
      `CASE WHEN ${odd} OR ${by.sql} IS NULL THEN true ELSE ${stops.join(' OR ')} END`,
      `make_timestamptz(epoch_us(${moved}) ${operator} ${micros})`,
    )
  }

const timeOfDay = (micros: string): string => `TIME '00:00' + to_microseconds(${micros})`

const timeMoved =
  (operator: AdditiveOperator): Binary =>
  (call, time, by) =>
    call.unless(
      `${isLong(by)} OR ${by.sql} IS NULL`,
      timeOfDay(`(epoch_us(${time.sql}) ${operator} ${partsOf(by).micros}) % ${MICROS_PER_DAY}`),
    )

const dateWithTime: Binary = (call, date, time) =>
  call.unless(isRemote(date), `make_timestamp(epoch_us(${date.sql}) + epoch_us(${time.sql}))`)

const difference =
  (write: (a: string, b: string) => string): Translation =>
  (call, a, b) =>
    call.unless(`${isRemote(a)} OR ${isRemote(b)}`, write(a.sql, b.sql))

const age: Translation = (call, later, earlier) => {
  const [a, b] = [wallClock(later, call), wallClock(earlier, call)]
  return a && b && call.unless(`${a.odd} OR ${b.odd}`, `age(${a.sql}, ${b.sql})`)
}

/** The call's type makes the wall clock a date, a time or a timestamp. */
const fromWallClock: Translation = (call, value) => {
  const clock = wallClock(value, call)
  return clock && call.unless(clock.odd, (call.type.name === 'date' && clock.date) || clock.sql)
}

const atTimeZone =
  (direction: 'toLocal' | 'fromLocal'): Translation =>
  (call, name, value) => {
    const zone = zoneNamed(constantText(name))
    return zone && call.unless(zone.odd(value), zone[direction](value.sql))
  }

const binned =
  (make: string): Translation =>
  (call, stride, value, origin) => {
    const { months, days, micros } = partsOf(stride)
    const width = `(${days} * ${MICROS_PER_DAY} + ${micros})`
    const at = `epoch_us(${value.sql})`
    const far = `${isRemote(value)} OR ${isRemote(origin)} OR ${isLong(stride)} OR ${stride.sql} IS NULL`
    return call.unless(
      `CASE WHEN ${far} THEN true ELSE ${months} <> 0 OR ${width} <= 0 END`,
      `${make}(${at} - ((${at} - epoch_us(${origin.sql})) % ${width} + ${width}) % ${width})`,
    )
  }

/** PostgreSQL rounds half away from the year 2000. */
const toPrecision =
  (make: string): Translation =>
  (call, value, { constant: digits }) => {
    if (typeof digits !== 'number' || digits < 0 || digits > 6) return undefined
    const [since, step] = [`(epoch_us(${value.sql}) - ${POSTGRES_EPOCH_MICROS})`, 10 ** (6 - digits)]
    const rounded = `sign(${since}) * ((abs(${since}) + ${step >> 1}) // ${step} * ${step})`
    return call.unless(isRemote(value), `${make}(${rounded} + ${POSTGRES_EPOCH_MICROS})`)
  }

const NO_DATE = `CASE WHEN $1 BETWEEN 1 AND 9999 AND $2 BETWEEN 1 AND 12
  THEN $3 NOT BETWEEN 1 AND day(last_day(make_date($1, $2, 1))) ELSE $1 IS NOT NULL END`

const noTime = (hour: string, minute: string, second: string): string =>
  `NOT (${hour} BETWEEN 0 AND 23 AND ${minute} BETWEEN 0 AND 59 AND ${second} BETWEEN 0 AND 59.999)`

const microsOf = (hour: string, minute: string, second: string): string =>
  `${hour} * 3600000000 + CAST(${minute} AS BIGINT) * 60000000 + CAST(${second} * 1e6 AS BIGINT)`

export const DATE_TIME_FUNCTIONS: SignatureTable = {
  ...forEach(
    Object.entries({ date: timestampMoved, timestamp: timestampMoved, timestamptz: instantMoved, time: timeMoved }),
    ([type, moved]) => ({
      [`+(${type},interval)`]: moved('+'),
      [`+(interval,${type})`]: swapped(moved('+')),
      [`-(${type},interval)`]: moved('-'),
    }),
  ),
  '+(date,int4)': dateMoved('+'),
  '+(int4,date)': swapped(dateMoved('+')),
  '-(date,int4)': dateMoved('-'),
  '+(date,time)': dateWithTime,
  '+(time,date)': swapped(dateWithTime),
  '-(date,date)': difference((a, b) => `${a} - ${b}`),
  '-(timestamp,timestamp)': difference((a, b) => `${a} - ${b}`),
  '-(timestamptz,timestamptz)': difference((a, b) => `${UTC.toLocal(a)} - ${UTC.toLocal(b)}`),
  '-(time,time)': 'to_microseconds(epoch_us($1) - epoch_us($2))',
  'age(timestamp,timestamp)': age,
  'age(timestamptz,timestamptz)': age,
  ...forEach(['date', 'timestamp', 'timestamptz'], (type) => ({ [`isfinite(${type})`]: 'isfinite($1)' })),
  'cast(date,timestamptz)': (call, value) => instantOf(value, call),
  'cast(timestamp,timestamptz)': (call, value) => instantOf(value, call),
  'cast(date,timestamp)': fromWallClock,
  'cast(timestamp,date)': '$1',
  'cast(timestamp,time)': fromWallClock,
  'cast(timestamptz,timestamp)': fromWallClock,
  'cast(timestamptz,date)': fromWallClock,
  'cast(timestamptz,time)': fromWallClock,
  'timezone(text,timestamptz)': atTimeZone('toLocal'),
  'timezone(text,timestamp)': atTimeZone('fromLocal'),
  ...forEach(['timestamp', 'timestamptz'], (type) => ({
    [`date_bin(interval,${type},${type})`]: binned(`make_${type}`),
    [`${type}(${type},int4)`]: toPrecision(`make_${type}`),
  })),
  'make_date(int4,int4,int4)': unless(NO_DATE, 'make_date($1, $2, $3)'),
  'make_time(int4,int4,float8)': unless(noTime('$1', '$2', '$3'), timeOfDay(microsOf('$1', '$2', '$3'))),
  'make_timestamp(int4,int4,int4,int4,int4,float8)': unless(
    `${NO_DATE} OR ${noTime('$4', '$5', '$6')}`,
    `make_timestamp(epoch_us(make_date($1, $2, $3)) + ${microsOf('$4', '$5', '$6')})`,
  ),
  // PostgreSQL rounds the microseconds since 2000.
  'to_timestamp(float8)': unless(
    '$1 NOT BETWEEN -1e11 AND 1e12',
    `make_timestamptz(CAST(($1 - ${POSTGRES_EPOCH_MICROS / 1e6}) * 1e6 AS BIGINT) + ${POSTGRES_EPOCH_MICROS})`,
  ),
}
