const NONE = '–'
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB']

const brief = (value: number): string => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 1 : 0 })

export const count = (value: number | undefined): string => value?.toLocaleString('en') ?? NONE

export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`

export const percent = (share: number): string => `${Math.round(share * 100)}%`

/** In powers of 1024, as pg_size_pretty has it. */
export function size(bytes: number | undefined): string {
  if (bytes === undefined) return NONE
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1)
  return `${brief(bytes / 1024 ** power)} ${UNITS[power]}`
}

export function duration(millis: number | undefined): string {
  if (millis === undefined) return NONE
  if (millis < 1000) return `${brief(millis)} ms`
  if (millis < 60_000) return `${brief(millis / 1000)} s`
  const minutes = Math.floor(millis / 60_000)
  if (minutes < 60) return `${minutes} min ${Math.floor(millis / 1000) % 60} s`
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`
}

export const clock = (at: number): string => new Date(at).toLocaleTimeString(undefined, { hourCycle: 'h23' })

/** The day is left out if it is today. */
export function moment(at: number): string {
  const date = new Date(at)
  if (date.toDateString() === new Date().toDateString()) return clock(at)
  return `${date.toLocaleDateString(undefined, { dateStyle: 'medium' })} ${clock(at)}`
}
