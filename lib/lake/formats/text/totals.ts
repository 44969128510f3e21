// A spreadsheet often ends in a row of totals. Taken for data, it would double every sum.
import type { TextOptions } from '../../table/index.js'
import { notationsOf } from './notations.js'
import { badLine, stateOption, type TextRecord } from './records.js'

type Batches = AsyncIterable<TextRecord[]>

const LABEL = /\b(totals?|totale|totaal|sum|suma|summe|gesamt\w*)\b/i
/** A sheet adds its numbers up before it rounds them. */
const TOLERANCE = 0.001

/** Leaves out a last row that is stated to hold totals, and fails on one that seems to. `again` gives the records anew. */
export async function* withoutTotals(
  records: Batches,
  again: () => Batches,
  location: string,
  options: TextOptions,
): AsyncGenerator<TextRecord[]> {
  let last: TextRecord | undefined
  for await (const batch of records) {
    if (last) batch.unshift(last)
    last = batch.pop()
    yield batch
  }
  if (!last || options.totals) return
  if (options.totals === undefined && isLabelled(last) && (await addsUp(last, again(), options))) {
    throw badLine({ location, line: last.line }, 'last row seems to hold the totals of the others', {
      hint: `Remove the row. ${stateOption('totals').replace('State', 'Or state')}`,
    })
  }
  yield [last]
}

const isLabelled = ({ cells }: TextRecord): boolean => LABEL.test(cells.find((cell) => cell?.trim()) ?? '')

/** Whether any of its numbers is the sum of several above it. The others may be averages or shares. */
async function addsUp(last: TextRecord, records: Batches, options: TextOptions): Promise<boolean> {
  const notations = notationsOf('csv', options).filter(({ family }) => family === 'number')
  const sums = last.cells.flatMap((cell, column) =>
    notations.flatMap(({ canonical }) => {
      const total = Number(canonical(cell ?? ''))
      return total ? [{ column, canonical, total, sum: 0, terms: 0 }] : []
    }),
  )
  if (sums.length === 0) return false
  for await (const batch of records) {
    for (const { line, cells } of batch) {
      for (const one of line < last.line ? sums : []) {
        const term = Number(one.canonical(cells[one.column] ?? ''))
        if (Number.isNaN(term)) continue
        one.sum += term
        one.terms++
      }
    }
  }
  return sums.some(({ total, sum, terms }) => terms > 1 && Math.abs(sum - total) <= TOLERANCE * Math.abs(total))
}
