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

/** Lets only so many tasks run at once. The others wait their turn. */
export class Limiter {
  private readonly waiting: (() => void)[] = []

  constructor(private free: number) {}

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.free > 0) this.free--
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    try {
      return await task()
    } finally {
      const next = this.waiting.shift()
      if (next) next()
      else this.free++
    }
  }
}
