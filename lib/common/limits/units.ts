import os from 'node:os'

export const MEGABYTE = 2 ** 20

const SIZE = /^\s*\+?(\d+\.?\d*|\.\d+)\s*(%|b|[kmgt]b?)?\s*$/i
const SIZE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

const DURATION = /^\s*(\d+\.?\d*|\.\d+)\s*(ms|s|min|m|h|d)?\s*$/
const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5 }
/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1

/** In bytes, where `whole` is what 100% stands for. Undefined if the text is no size. */
export function parseSize(text: string, whole: number): number | undefined {
  const [, number, unit = 'b'] = SIZE.exec(text) ?? []
  const amount = Number(number)
  if (unit === '%' && amount > 100) return undefined
  const scale = unit === '%' ? whole / 100 : 1024 ** 'bkmgt'.indexOf(unit.charAt(0).toLowerCase())
  const bytes = Math.ceil(amount * scale)
  return Number.isSafeInteger(bytes) ? bytes : undefined
}

/** In the largest unit that loses nothing, as PostgreSQL shows sizes. */
export function formatSize(bytes: number): string {
  if (bytes === 0) return '0'
  const power = SIZE_UNITS.findLastIndex((_, i) => bytes % 1024 ** i === 0)
  return `${bytes / 1024 ** power}${SIZE_UNITS[power]}`
}

/** In milliseconds, which is also the unit of a bare number. Undefined if the text is no duration. */
export function parseDuration(text: string): number | undefined {
  const [, number, unit = 'ms'] = DURATION.exec(text) ?? []
  const millis = Math.ceil(Number(number) * (MILLISECONDS[unit] ?? 1))
  return millis <= LONGEST_TIMER ? millis : undefined
}

/** The machine's memory, or the limit of the process's cgroup if that is less. */
export function machineMemory(): number {
  return Math.min(os.totalmem(), process.constrainedMemory() || Infinity)
}
