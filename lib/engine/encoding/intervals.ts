import duckdb from '@duckdb/node-bindings'
import type { Format } from '../../common/types/index.js'
import { writeClock } from './date-styles.js'
import { Microseconds } from './datetimes.js'
import type { OutputBuffer } from './output.js'
import { dataOf, type EncoderChoice, only } from './vector.js'

/** An interval as it is printed. Years and months share a sign, and so do the fields of the time. */
class IntervalFields {
  years = 0
  months = 0
  days = 0
  timeSign = 0
  /** The size of the time, in whole seconds and the rest. */
  clock = 0
  micros = 0
  readonly #time = new Microseconds()

  read(data: DataView, offset: number): void {
    const months = data.getInt32(offset, true)
    this.years = (months / 12) | 0
    this.months = months - this.years * 12
    this.days = data.getInt32(offset + 4, true)
    this.#time.read(data, offset + 8)
    const { seconds, micros } = this.#time
    const borrowed = seconds < 0 && micros > 0
    this.timeSign = Math.sign(seconds || micros)
    this.clock = Math.abs(seconds) - (borrowed ? 1 : 0)
    this.micros = borrowed ? 1e6 - micros : micros
  }

  get monthSign(): number {
    return Math.sign(this.years || this.months)
  }

  get hours(): number {
    return this.timeSign * Math.floor(this.clock / 3600)
  }

  get minutes(): number {
    return this.timeSign * (Math.floor(this.clock / 60) % 60)
  }

  get hasSeconds(): boolean {
    return this.clock % 60 !== 0 || this.micros !== 0
  }

  get isZero(): boolean {
    return this.monthSign === 0 && this.days === 0 && this.timeSign === 0
  }

  writeSeconds(out: OutputBuffer, negative: boolean): void {
    if (negative) out.ascii('-')
    out.digits(this.clock % 60)
    out.fraction(this.micros, 6)
  }
}

function writeQuantity(out: OutputBuffer, value: number, unit: string): void {
  out.integer(value)
  out.ascii(unit)
  if (value !== 1) out.ascii('s')
}

/** A part that follows a negative one shows its plus sign. `previous` is the last part written, or 0. */
function separate(out: OutputBuffer, previous: number, value: number): void {
  if (previous !== 0) out.ascii(previous < 0 && value > 0 ? ' +' : ' ')
}

function writePostgresPart(out: OutputBuffer, previous: number, value: number, unit: string): number {
  if (value === 0) return previous
  separate(out, previous, value)
  writeQuantity(out, value, unit)
  return value
}

function writePostgres(out: OutputBuffer, fields: IntervalFields): void {
  let previous = writePostgresPart(out, 0, fields.years, ' year')
  previous = writePostgresPart(out, previous, fields.months, ' mon')
  previous = writePostgresPart(out, previous, fields.days, ' day')
  if (previous !== 0 && fields.timeSign === 0) return
  separate(out, previous, fields.timeSign)
  if (fields.timeSign < 0) out.ascii('-')
  writeClock(out, fields.clock, fields.micros)
}

function writeVerbosePart(out: OutputBuffer, value: number, unit: string): void {
  if (value === 0) return
  out.ascii(' ')
  writeQuantity(out, value, unit)
}

/** When the first part is negative, all are negated and "ago" follows. */
function writeVerbose(out: OutputBuffer, fields: IntervalFields): void {
  const sign = fields.monthSign || Math.sign(fields.days) || fields.timeSign
  out.ascii(fields.isZero ? '@ 0' : '@')
  writeVerbosePart(out, sign * fields.years, ' year')
  writeVerbosePart(out, sign * fields.months, ' mon')
  writeVerbosePart(out, sign * fields.days, ' day')
  writeVerbosePart(out, sign * fields.hours, ' hour')
  writeVerbosePart(out, sign * fields.minutes, ' min')
  if (fields.hasSeconds) {
    out.ascii(' ')
    fields.writeSeconds(out, sign !== fields.timeSign)
    out.ascii(fields.clock % 60 === 1 && fields.micros === 0 ? ' sec' : ' secs')
  }
  if (sign < 0) out.ascii(' ago')
}

function writeIsoPart(out: OutputBuffer, value: number, unit: string): void {
  if (value === 0) return
  out.integer(value)
  out.ascii(unit)
}

function writeIso8601(out: OutputBuffer, fields: IntervalFields): void {
  out.ascii(fields.isZero ? 'PT0S' : 'P')
  writeIsoPart(out, fields.years, 'Y')
  writeIsoPart(out, fields.months, 'M')
  writeIsoPart(out, fields.days, 'D')
  if (fields.timeSign !== 0) out.ascii('T')
  writeIsoPart(out, fields.hours, 'H')
  writeIsoPart(out, fields.minutes, 'M')
  if (!fields.hasSeconds) return
  fields.writeSeconds(out, fields.timeSign < 0)
  out.ascii('S')
}

/** The standard has either years and months or days and a time, under one sign. Any other value shows every sign. */
function writeSqlStandard(out: OutputBuffer, fields: IntervalFields): void {
  const { monthSign, days, timeSign } = fields
  const mixed = days * timeSign < 0 || (monthSign !== 0 && (days !== 0 || timeSign !== 0))
  if (fields.isZero) out.ascii('0')
  else if (!mixed && (monthSign || days || timeSign) < 0) out.ascii('-')
  if (mixed || monthSign !== 0) {
    if (mixed) out.ascii(monthSign < 0 ? '-' : '+')
    out.digits(Math.abs(fields.years))
    out.ascii('-')
    out.digits(Math.abs(fields.months))
  }
  if (mixed || days !== 0) {
    if (mixed) out.ascii(days < 0 ? ' -' : ' +')
    out.digits(Math.abs(days))
    out.ascii(' ')
  }
  if (mixed || days !== 0 || timeSign !== 0) {
    if (mixed) out.ascii(timeSign < 0 ? '-' : '+')
    writeClock(out, fields.clock, fields.micros, 1)
  }
}

const STYLES: Readonly<Record<string, typeof writePostgres>> = {
  postgres_verbose: writeVerbose,
  iso_8601: writeIso8601,
  sql_standard: writeSqlStandard,
}

/** DuckDB's fields are months, days and microseconds. PostgreSQL sends them in the opposite order. */
export function interval(format: Format, intervalStyle: string): EncoderChoice {
  const write = STYLES[intervalStyle] ?? writePostgres
  const fields = new IntervalFields()
  return only(duckdb.Type.INTERVAL, (vector, count) => {
    const data = dataOf(vector, count * 16)
    if (format === 'binary') {
      return (out, row) => {
        for (let offset = 12; offset >= 0; offset -= 4) out.int32(data.getInt32(row * 16 + offset, true))
      }
    }
    return (out, row) => {
      fields.read(data, row * 16)
      write(out, fields)
    }
  })
}
