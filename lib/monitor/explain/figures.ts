const UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

/** Rounded to three digits or so, with PostgreSQL's units. */
export function sizeText(bytes: number): string {
  const power = Math.max(
    UNITS.findLastIndex((_, i) => bytes >= 1024 ** i),
    0,
  )
  const amount = bytes / 1024 ** power
  return `${Number(amount.toFixed(power > 0 && amount < 100 ? 1 : 0))} ${UNITS[power]}`
}

export const timeText = (millis: number): string =>
  millis < 1000 ? `${millis.toFixed(2)} ms` : `${(millis / 1000).toFixed(2)} s`

export const numberText = (number: number): string => number.toLocaleString('en-US')

export const counted = (number: number, noun: string): string =>
  `${numberText(number)} ${noun}${number === 1 ? '' : 's'}`
