import { CYCLE_DAYS, civilDate, DAY_SECONDS, monthStart, weekdayOf } from './calendar.js'

/** `offset` is in seconds east of Greenwich. */
export type LocalTime = Readonly<{ offset: number; abbreviation: string }>

/** Gives the local time in force at an instant, in seconds from 1970. */
export type TimeZone = (instant: number) => LocalTime

const NAME = '<[^>]*>|[^\\d,+-]*'
const CLOCK = '[+-]?\\d+(?::\\d+){0,2}'
const CHANGE = `,(J?\\d+|M\\d+\\.\\d\\.\\d)(?:/(${CLOCK}))?`
const ZONE = new RegExp(`^(${NAME})(${CLOCK})(?:(${NAME})(${CLOCK})?(?:${CHANGE}${CHANGE})?)$`)

function secondsOf(clock: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock.split(':').map((part) => Math.abs(Number(part)))
  return (clock.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds)
}

const localTime = (name: string, offset: number): LocalTime => ({ offset, abbreviation: name.replace(/^<|>$/g, '') })

/** `Mm.w.d` is a weekday in a week of a month, the fifth being the last; `Jn` skips leap days, and plain `n` does not. */
function dayOfRule(rule: string, year: number): number {
  const [first = 0, week = 0, weekday = 0] = rule.replace(/^[JM]/, '').split('.').map(Number)
  if (rule.startsWith('J')) return first < 60 ? monthStart(year, 1) + first - 1 : monthStart(year, 3) + first - 60
  if (!rule.startsWith('M')) return monthStart(year, 1) + first
  const start = monthStart(year, first)
  const day = start + ((weekday - weekdayOf(start) + 7) % 7) + 7 * (week - 1)
  return day < monthStart(year, first + 1) ? day : day - 7
}

type ZoneTransition = Readonly<{ rule: string; clock: string; from: LocalTime; to: LocalTime }>

function changingZone(changes: readonly ZoneTransition[]): TimeZone {
  const years = new Map<number, { at: number; to: LocalTime }[]>()
  // A change can fall in the year beside its own, so each year lists its neighbours' too.
  const around = (year: number): { at: number; to: LocalTime }[] =>
    [year - 2, year - 1, year, year + 1]
      .flatMap((each) =>
        changes.map(({ rule, clock, from, to }) => ({
          at: dayOfRule(rule, each) * DAY_SECONDS + secondsOf(clock) - from.offset,
          to,
        })),
      )
      .sort((a, b) => a.at - b.at)
  return (instant) => {
    // The rules repeat with the calendar, which keeps the cache small.
    const inCycle = instant % (CYCLE_DAYS * DAY_SECONDS)
    const { year } = civilDate(Math.floor(inCycle / DAY_SECONDS))
    const listed = years.get(year) ?? around(year)
    years.set(year, listed)
    return listed.findLast(({ at }) => at <= inCycle)?.to as LocalTime
  }
}

/** Reads a zone such as `<+03>-3` or `CET-1CEST,M3.5.0,M10.5.0/3`, whose offsets count west of Greenwich. */
export function parsePosixZone(text: string): TimeZone | undefined {
  const parts = ZONE.exec(text)
  if (!parts) return undefined
  const [, name = '', offset = '', summerName, summerOffset, ...rules] = parts
  const standard = localTime(name, -secondsOf(offset))
  if (!summerName) return () => standard
  const summer = localTime(summerName, summerOffset ? -secondsOf(summerOffset) : standard.offset + 3600)
  // Without rules PostgreSQL takes those of the United States.
  const [startRule = 'M3.2.0', startClock = '2', endRule = 'M11.1.0', endClock = '2'] = rules
  return changingZone([
    { rule: startRule, clock: startClock, from: standard, to: summer },
    { rule: endRule, clock: endClock, from: summer, to: standard },
  ])
}
