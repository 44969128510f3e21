import { setTimeout as sleep } from 'node:timers/promises'

const FIRST_DELAY_MS = 50
const MAX_DELAY_MS = 2000

type RetryPolicy = Readonly<{
  attempts: number
  isTransient(error: unknown): boolean
  /** How long the other side has asked to be left alone. */
  leastPauseMs?(error: unknown): number | undefined
  signal?: AbortSignal
}>

/** Tries again after a transient failure, with pauses that double and are jittered, so that clients do not return as one. */
export async function retrying<Result>(
  { attempts, isTransient, leastPauseMs, signal }: RetryPolicy,
  attempt: (number: number) => Promise<Result>,
): Promise<Result> {
  for (let number = 1; ; number++) {
    try {
      return await attempt(number)
    } catch (error) {
      signal?.throwIfAborted()
      if (number >= attempts || !isTransient(error)) throw error
      const delay = Math.min(FIRST_DELAY_MS * 2 ** (number - 1), MAX_DELAY_MS) * (0.5 + Math.random())
      await sleep(delay + (leastPauseMs?.(error) ?? 0), undefined, { signal }).catch(() => signal?.throwIfAborted())
    }
  }
}
