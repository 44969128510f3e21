import pMap from 'p-map'

const REQUESTS_AT_ONCE = 16

/** `Promise.all` over `items.map(task)`, without opening every file at once. Starts no task after one has failed. */
export function mapConcurrently<Item, Result>(
  items: readonly Item[],
  task: (item: Item) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result[]> {
  // Given the signal, p-map would reject while every task still runs, and the caller would free what they use.
  const unlessAborted = (item: Item): Promise<Result> => {
    signal?.throwIfAborted()
    return task(item)
  }
  return pMap(items, unlessAborted, { concurrency: REQUESTS_AT_ONCE })
}
