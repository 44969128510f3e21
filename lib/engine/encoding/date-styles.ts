import { type CivilDate, civilDate, DAY_SECONDS, weekdayOf } from './calendar.js'
import type { OutputBuffer } from './output.js'
import type { LocalTime } from './posix-zone.js'

const WEEKDAYS = ['Sun ', 'Mon ', 'Tue ', 'Wed ', 'Thu ', 'Fri ', 'Sat ']
const MONTHS = ['Jan ', 'Feb ', 'Mar ', 'Apr ', 'May ', 'Jun ', 'Jul ', 'Aug ', 'Sep ', 'Oct ', 'Nov ', 'Dec ']
const SEPARATORS = { ISO: 0x2d, Postgres: 0x2d, SQL: 0x2f, German: 0x2e } as const
const COLON = 0x3a
const SPACE = 0x20
const MAX_ABBREVIATION = 10

/** Hours, minutes and seconds. The hours are not limited to a day. */
export function writeClock(out: OutputBuffer, seconds: number, micros: number, hourWidth = 2): void {
  const hours = Math.floor(seconds / 3600)
  const inHour = (seconds - hours * 3600) | 0
  out.digits(hours, hourWidth)
  out.byte(COLON)
  out.lastDigits((inHour / 60) | 0, 2)
  out.byte(COLON)
  out.lastDigits(inHour % 60, 2)
  out.fraction(micros, 6)
}

function writeOffset(out: OutputBuffer, offset: number): void {
  const size = Math.abs(offset)
  out.ascii(offset < 0 ? '-' : '+')
  writeClock(out, size, 0)
  // Seconds and minutes are left out when they are zero.
  if (size % 60 === 0) out.at -= size % 3600 === 0 ? 6 : 3
}

const writeYear = (out: OutputBuffer, year: number): void => out.digits(year > 0 ? year : 1 - year, 4)

/** Writes finite dates and timestamps as one value of DateStyle has them. */
export class DateStyle {
  readonly #style: keyof typeof SEPARATORS
  readonly #separator: number
  readonly #dayFirst: boolean

  constructor(setting: string) {
    this.#style = (['Postgres', 'SQL', 'German'] as const).find((style) => setting.startsWith(style)) ?? 'ISO'
    this.#separator = SEPARATORS[this.#style]
    this.#dayFirst = this.#style === 'German' || setting.endsWith('DMY')
  }

  writeDate(out: OutputBuffer, days: number): void {
    const date = civilDate(days)
    this.#writeNumbers(out, date)
    if (date.year <= 0) out.ascii(' BC')
  }

  /** `local` is absent for a timestamp without time zone. */
  writeTimestamp(out: OutputBuffer, instant: number, micros: number, local: LocalTime | undefined): void {
    const seconds = instant + (local?.offset ?? 0)
    const days = Math.floor(seconds / DAY_SECONDS)
    const date = civilDate(days)
    if (this.#style === 'Postgres') {
      this.#writeNames(out, date, weekdayOf(days))
      writeClock(out, seconds - days * DAY_SECONDS, micros)
      out.byte(SPACE)
      writeYear(out, date.year)
    } else {
      this.#writeNumbers(out, date)
      out.byte(SPACE)
      writeClock(out, seconds - days * DAY_SECONDS, micros)
    }
    if (local && this.#style === 'ISO') writeOffset(out, local.offset)
    else if (local) out.utf8(` ${local.abbreviation.slice(0, MAX_ABBREVIATION)}`)
    if (date.year <= 0) out.ascii(' BC')
  }

  #writeNumbers(out: OutputBuffer, { year, month, day }: CivilDate): void {
    const iso = this.#style === 'ISO'
    if (iso) writeYear(out, year)
    else out.lastDigits(this.#dayFirst ? day : month, 2)
    out.byte(this.#separator)
    out.lastDigits(iso || this.#dayFirst ? month : day, 2)
    out.byte(this.#separator)
    if (iso) out.lastDigits(day, 2)
    else writeYear(out, year)
  }

  #writeNames(out: OutputBuffer, { month, day }: CivilDate, weekday: number): void {
    out.ascii(WEEKDAYS[weekday] as string)
    if (!this.#dayFirst) out.ascii(MONTHS[month - 1] as string)
    out.lastDigits(day, 2)
    out.byte(SPACE)
    if (this.#dayFirst) out.ascii(MONTHS[month - 1] as string)
  }
}
