// The proleptic Gregorian calendar, over a wider range than Date has. The year before 1 is 0.

export const DAY_SECONDS = 86_400

export type CivilDate = Readonly<{ year: number; month: number; day: number }>

// The calendar repeats every 400 years. Counting years from March puts each leap day last.
export const CYCLE_DAYS = 146_097
const MARCH_OF_YEAR_0 = -719_468

const daysBeforeYear = (years: number): number => 365 * years + ((years / 4) | 0) - ((years / 100) | 0)
const daysBeforeMonth = (monthsFromMarch: number): number => ((153 * monthsFromMarch + 2) / 5) | 0

/** `days` count from 1970-01-01. */
export function civilDate(days: number): CivilDate {
  const cycle = Math.floor((days - MARCH_OF_YEAR_0) / CYCLE_DAYS)
  const inCycle = (days - MARCH_OF_YEAR_0 - cycle * CYCLE_DAYS) | 0
  const leapDays = ((inCycle / 1460) | 0) - ((inCycle / 36_524) | 0) + ((inCycle / (CYCLE_DAYS - 1)) | 0)
  const years = ((inCycle - leapDays) / 365) | 0
  const inYear = inCycle - daysBeforeYear(years)
  const months = ((5 * inYear + 2) / 153) | 0
  return {
    year: cycle * 400 + years + (months < 10 ? 0 : 1),
    month: months < 10 ? months + 3 : months - 9,
    day: inYear - daysBeforeMonth(months) + 1,
  }
}

/** The first of a month, in days from 1970-01-01. Month 13 is the next year's January. */
export function monthStart(year: number, month: number): number {
  const fromMarch = month < 3 ? year - 1 : year
  const cycle = Math.floor(fromMarch / 400)
  const inCycle = daysBeforeYear(fromMarch - cycle * 400) + daysBeforeMonth((month + 9) % 12)
  return MARCH_OF_YEAR_0 + cycle * CYCLE_DAYS + inCycle
}

/** Sunday is 0. */
export const weekdayOf = (days: number): number => ((days % 7) + 11) % 7
