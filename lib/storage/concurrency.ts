const REQUESTS_AT_ONCE = 16

/** `Promise.all` over `items.map(task)`, without opening every file at once. Starts no task after one has failed. */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  task: (item: Item) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result[]> {
  const results = new Array<Result>(items.length)
  let next = 0
  const work = async (): Promise<void> => {
    try {
      while (next < items.length) {
        signal?.throwIfAborted()
        const i = next++
        results[i] = await task(items[i] as Item)
      }
    } finally {
      next = items.length
    }
  }
  await Promise.all(Array.from({ length: Math.min(REQUESTS_AT_ONCE, items.length) }, work))
  return results
}
