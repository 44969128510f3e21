import duckdb from '@duckdb/node-bindings'
import { SqlError } from '../../common/errors/index.js'
import type { Format } from '../../common/types/index.js'
import { INT32_MAX, POSTGRES_EPOCH_DAYS, POSTGRES_EPOCH_MICROS } from './binary-format.js'
import { DAY_SECONDS, monthStart } from './calendar.js'
import { DateStyle, writeClock } from './date-styles.js'
import type { OutputBuffer } from './output.js'
import type { OutputSettings } from './settings.js'
import { timeZoneOf } from './time-zone.js'
import { byteSwapped, dataOf, type EncoderChoice, int64At, only } from './vector.js'

const { Type } = duckdb

// DuckDB's range is wider than PostgreSQL's, which runs from 4714-11-24 BC, and for dates to the year 5874897.
const FIRST_DAY = monthStart(-4713, 11) + 23
const END_DAY = monthStart(5_874_898, 1)

/** Splits a 64-bit count of microseconds by long division, because a double cannot hold it. */
export class Microseconds {
  /** Rounded down. */
  seconds = 0
  micros = 0

  read(data: DataView, offset: number): void {
    const high = data.getInt32(offset + 4, true)
    const highSeconds = Math.floor(high / 1e6)
    const rest = (high - highSeconds * 1e6) * 2 ** 32 + data.getUint32(offset, true)
    const lowSeconds = Math.floor(rest / 1e6)
    this.seconds = highSeconds * 2 ** 32 + lowSeconds
    this.micros = rest - lowSeconds * 1e6
  }
}

/** In binary, the infinities are the extremes of the integer. */
function writeInfinity(out: OutputBuffer, positive: boolean, format: Format, width: 4 | 8): void {
  if (format === 'text') {
    out.ascii(positive ? 'infinity' : '-infinity')
    return
  }
  out.int32(positive ? INT32_MAX : -INT32_MAX - 1)
  if (width === 8) out.int32(positive ? -1 : 0)
}

const CACHED_DATES = 4096
const DATE_LENGTH = 10
const SLOT_BYTES = 16

/** Remembers the text of dates, as a column seldom has more than a few thousand. A slot is the day and its text. */
function cachingDates(style: DateStyle): (out: OutputBuffer, days: number) => void {
  const slots = new DataView(new Int32Array((CACHED_DATES * SLOT_BYTES) / 4).fill(INT32_MAX).buffer)
  return (out, days) => {
    const slot = (days & (CACHED_DATES - 1)) * SLOT_BYTES
    if (slots.getInt32(slot, true) === days) {
      out.copyShort(slots, slot + 4, DATE_LENGTH)
      return
    }
    const start = out.at
    style.writeDate(out, days)
    if (out.at - start !== DATE_LENGTH) return
    slots.setInt32(slot, days, true)
    for (let i = 0; i < DATE_LENGTH; i++) slots.setUint8(slot + 4 + i, out.view.getUint8(start + i))
  }
}

export function date(format: Format, settings: OutputSettings): EncoderChoice {
  const writeText = format === 'text' ? cachingDates(new DateStyle(settings.dateStyle)) : undefined
  return only(Type.DATE, (vector, count) => {
    const data = dataOf(vector, count * 4)
    return (out, row) => {
      const days = data.getInt32(row * 4, true)
      if (Math.abs(days) === INT32_MAX) writeInfinity(out, days > 0, format, 4)
      else if (days < FIRST_DAY || days >= END_DAY) throw new SqlError('datetime_field_overflow', 'date out of range')
      else if (writeText) writeText(out, days)
      else out.int32(days - POSTGRES_EPOCH_DAYS)
    }
  })
}

export function time(format: Format): EncoderChoice {
  if (format === 'binary') return only(Type.TIME, byteSwapped(8))
  return only(Type.TIME, (vector, count) => {
    const data = dataOf(vector, count * 8)
    return (out, row) => {
      const micros = int64At(data, row * 8)
      const seconds = Math.floor(micros / 1e6)
      writeClock(out, seconds, micros - seconds * 1e6)
    }
  })
}

export function timestamp(format: Format, settings: OutputSettings, zoned: boolean): EncoderChoice {
  const style = new DateStyle(settings.dateStyle)
  const zone = zoned && format === 'text' ? timeZoneOf(settings) : undefined
  const instant = new Microseconds()
  return only(zoned ? Type.TIMESTAMP_TZ : Type.TIMESTAMP, (vector, count) => {
    const data = dataOf(vector, count * 8)
    return (out, row) => {
      const high = data.getInt32(row * 8 + 4, true)
      const low = data.getUint32(row * 8, true)
      // DuckDB's infinities are 2^63 - 1 and its negation.
      if ((high === INT32_MAX && low === 0xffffffff) || (high < -INT32_MAX && low === 1)) {
        writeInfinity(out, high > 0, format, 8)
        return
      }
      instant.read(data, row * 8)
      const { seconds, micros } = instant
      if (seconds < FIRST_DAY * DAY_SECONDS) throw new SqlError('datetime_field_overflow', 'timestamp out of range')
      if (format === 'text') style.writeTimestamp(out, seconds, micros, zone?.(seconds))
      else out.int64(high, low - POSTGRES_EPOCH_MICROS)
    }
  })
}
