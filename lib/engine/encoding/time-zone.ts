import { SqlError } from '../../common/errors/index.js'
import { type LocalTime, parsePosixZone, type TimeZone } from './posix-zone.js'
import type { OutputSettings } from './settings.js'

export function timeZoneOf({ timeZone, zoneFile }: OutputSettings): TimeZone {
  if (zoneFile) return parseZoneFile(Buffer.from(zoneFile.buffer, zoneFile.byteOffset, zoneFile.length))
  const zone = parsePosixZone(timeZone === 'UTC' || timeZone === 'GMT' ? `${timeZone}0` : timeZone)
  if (!zone) throw new SqlError('invalid_parameter_value', `time zone "${timeZone}" not recognized`)
  return zone
}

const HEADER_BYTES = 44

/** Where the parts of one data block of a TZif file lie (RFC 8536). */
type TzifBlock = Readonly<{ count: number; times: number; indexes: number; types: number; names: number; end: number }>

function blockAt(file: Buffer, start: number, timeBytes: number): TzifBlock {
  const counter = (i: number): number => file.readUInt32BE(start + 20 + 4 * i)
  const count = counter(3)
  const times = start + HEADER_BYTES
  const indexes = times + count * timeBytes
  const types = indexes + count
  const names = types + counter(4) * 6
  const end = names + counter(5) + counter(2) * (timeBytes + 4) + counter(1) + counter(0)
  return { count, times, indexes, types, names, end }
}

/** Reads the second block, whose times have 64 bits, and the rule after it, which covers all later times. */
function parseZoneFile(file: Buffer): TimeZone {
  if (file.toString('latin1', 0, 4) !== 'TZif' || file[4] === 0) throw new Error('the time zone data is not TZif 2')
  const { count, times, indexes, types, names, end } = blockAt(file, blockAt(file, 0, 4).end, 8)
  const localTime = (index: number): LocalTime => {
    const name = names + file.readUInt8(types + 6 * index + 5)
    const abbreviation = file.toString('latin1', name, file.indexOf(0, name))
    return { offset: file.readInt32BE(types + 6 * index), abbreviation }
  }
  const changes = Float64Array.from({ length: count }, (_, i) => Number(file.readBigInt64BE(times + 8 * i)))
  const periods = [0, ...file.subarray(indexes, types)].map(localTime)
  const later = parsePosixZone(file.toString('latin1', end).trim())
  return (instant) => {
    const passed = countUpTo(changes, instant)
    return passed === count && later ? later(instant) : (periods[passed] as LocalTime)
  }
}

function countUpTo(sorted: Float64Array, limit: number): number {
  let [low, high] = [0, sorted.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((sorted[middle] as number) <= limit) low = middle + 1
    else high = middle
  }
  return low
}
