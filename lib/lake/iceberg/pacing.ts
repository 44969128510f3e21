import { setImmediate as nextTurn } from 'node:timers/promises'

// Planning runs on the thread that serves every session.

const SLICE_MS = 8
const BATCH_ITEMS = 2048

/** Of all paced work together. Undefined until some is done in this turn of the event loop. */
let sliceEnd: number | undefined

/** Lets the event loop turn if paced work has had its share of this turn. */
export async function pace(): Promise<void> {
  while (sliceEnd !== undefined && performance.now() > sliceEnd) await nextTurn()
  if (sliceEnd !== undefined) return
  sliceEnd = performance.now() + SLICE_MS
  setImmediate(() => {
    sliceEnd = undefined
  })
}

/** Joins what `work` makes of the items, a batch at a time. */
export async function inBatches<Item, Result>(
  items: readonly Item[],
  work: (batch: readonly Item[]) => readonly Result[],
): Promise<Result[]> {
  const results: (readonly Result[])[] = []
  for (let start = 0; start < items.length; start += BATCH_ITEMS) {
    await pace()
    results.push(work(items.slice(start, start + BATCH_ITEMS)))
  }
  return joined(results)
}

/** Many times faster than `flat`. Each list becomes an argument, so there may be only thousands. */
export const joined = <Item>(lists: readonly (readonly Item[])[]): Item[] => ([] as Item[]).concat(...lists)
