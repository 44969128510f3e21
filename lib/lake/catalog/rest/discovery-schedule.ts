import { setTimeout as sleep } from 'node:timers/promises'
import { type SqlError, toSqlError } from '../../../common/errors/index.js'
import { MAX_AGE_MS, REFRESH_AGE_MS } from '../discovery/discovery-cache.js'

/** Statements wait no longer for a discovery, since most of them may have nothing to do with this catalog. */
const MAX_WAIT_MS = 2000

/**
 * Decides when a catalog's tables are discovered again, and who waits for that. Statements do not wait while
 * discovery fails. While it is slow, they wait only after a known change.
 */
export class DiscoverySchedule {
  invalidated = Number.NEGATIVE_INFINITY
  private discovered = Number.NEGATIVE_INFINITY
  private running: Promise<void> | undefined
  private failure: SqlError | undefined
  private isSlow = false
  private isChanged = false

  /** `onFailure` is told when discovery begins to fail, or fails in another way. */
  constructor(
    private readonly discover: () => Promise<void>,
    private readonly onFailure: (error: SqlError) => void,
  ) {}

  async catchUp(): Promise<void> {
    const now = performance.now()
    const oldestAllowed = Math.max(now - MAX_AGE_MS, this.invalidated)
    if (this.discovered < oldestAllowed && !this.failure && (!this.isSlow || this.isChanged))
      await this.waitFor(oldestAllowed)
    else if (this.discovered < Math.max(now - REFRESH_AGE_MS, oldestAllowed)) void this.refresh()
  }

  invalidate(): void {
    this.invalidated = performance.now()
    this.isChanged = true
  }

  async idle(): Promise<void> {
    await this.running
  }

  private async waitFor(time: number): Promise<void> {
    const caughtUp = async (): Promise<void> => {
      while (this.discovered < time) await this.refresh()
    }
    const done = new AbortController()
    const isLate = await Promise.race([caughtUp(), sleep(MAX_WAIT_MS, true, { signal: done.signal })]).finally(() =>
      done.abort(),
    )
    this.isSlow ||= Boolean(isLate)
    this.isChanged &&= this.invalidated > time
  }

  /** Never fails. */
  private refresh(): Promise<void> {
    this.running ??= (async () => {
      const begun = performance.now()
      const failure = await this.discover().then(() => undefined, toSqlError)
      if (failure && failure.message !== this.failure?.message) this.onFailure(failure)
      this.failure = failure
      this.isSlow = performance.now() - begun > MAX_WAIT_MS
      this.discovered = begun
      this.running = undefined
    })()
    return this.running
  }
}
