import { setTimeout as sleep } from 'node:timers/promises'

const RETRY_MILLIS = 5

/**
 * A call of DuckDB holds one of libuv's threads until it returns, and may itself wait for file access, which needs
 * another. So all the workers of a pool count their long calls here, and leave one thread free.
 */
export function countLibuvThreads(): Int32Array {
  const size = Number(process.env.UV_THREADPOOL_SIZE) || 4
  return new Int32Array(new SharedArrayBuffer(4)).fill(Math.max(size - 1, 1))
}

export async function onLibuvThread<T>(free: Int32Array, signal: AbortSignal, call: () => Promise<T>): Promise<T> {
  while (!take(free)) {
    await sleep(RETRY_MILLIS)
    signal.throwIfAborted()
  }
  try {
    return await call()
  } finally {
    Atomics.add(free, 0, 1)
  }
}

function take(free: Int32Array): boolean {
  const count = Atomics.load(free, 0)
  return count > 0 && (Atomics.compareExchange(free, 0, count, count - 1) === count || take(free))
}
