import type { ByteRange } from '../../../lake/storage/index.js'

/** A gap is cheaper to fetch than to skip if it is below the first, or a small share of its neighbours and below the second. */
const SMALL_GAP_BYTES = 2 ** 12
const MAX_GAP_BYTES = 2 ** 20
const GAP_SHARE = 0.1

const MAX_REQUEST_BYTES = 4 * 2 ** 20

/** The parts from `first` to `last`, which lie side by side in their file. */
export type MergedRange = ByteRange & Readonly<{ first: number; last: number }>

/** Covers the wanted parts with few spans. */
export function mergeParts(parts: readonly ByteRange[], wanted: readonly number[]): MergedRange[] {
  const spans: MergedRange[] = []
  let previous = 0
  for (const part of wanted.toSorted((a, b) => a - b)) {
    const { offset, length } = parts[part] as ByteRange
    const span = spans.at(-1)
    const allowance = Math.min(MAX_GAP_BYTES, Math.max(SMALL_GAP_BYTES, GAP_SHARE * (previous + length)))
    if (span && offset - (span.offset + span.length) <= allowance) {
      spans[spans.length - 1] = { ...span, last: part, length: offset + length - span.offset }
    } else spans.push({ first: part, last: part, offset, length })
    previous = length
  }
  return spans
}

/** One connection is slower than several. */
export function requestsFor({ offset, length }: ByteRange): ByteRange[] {
  const count = Math.ceil(length / MAX_REQUEST_BYTES)
  const edge = (i: number): number => Math.floor((length * i) / count)
  return Array.from({ length: count }, (_, i) => ({ offset: offset + edge(i), length: edge(i + 1) - edge(i) }))
}
