import { setTimeout as sleep } from 'node:timers/promises'
import { type SqlError, toSqlError } from '../../../common/errors/index.js'

export const MAX_AGE_MS = 1800
const RENEW_AGE_MS = 900
/** Statements wait no longer for a survey, since most of them may have nothing to do with this catalog. */
const PATIENCE_MS = 2000

/** Keeps a survey recent. Nobody waits for one while surveys fail, nor, unless there is a known change, while they are slow. */
export class Renewal {
  invalidated = Number.NEGATIVE_INFINITY
  private discovered = Number.NEGATIVE_INFINITY
  private underWay: Promise<void> | undefined
  private failure: SqlError | undefined
  private isSlow = false
  private isChanged = false

  /** `onFailure` is told when surveys begin to fail, or fail in another way. */
  constructor(
    private readonly discovery: () => Promise<void>,
    private readonly onFailure: (error: SqlError) => void,
  ) {}

  async catchUp(): Promise<void> {
    const now = performance.now()
    const oldestAllowed = Math.max(now - MAX_AGE_MS, this.invalidated)
    if (this.discovered < oldestAllowed && !this.failure && (!this.isSlow || this.isChanged))
      await this.waitFor(oldestAllowed)
    else if (this.discovered < Math.max(now - RENEW_AGE_MS, oldestAllowed)) void this.renew()
  }

  invalidate(): void {
    this.invalidated = performance.now()
    this.isChanged = true
  }

  async idle(): Promise<void> {
    await this.underWay
  }

  private async waitFor(time: number): Promise<void> {
    const caughtUp = async (): Promise<void> => {
      while (this.discovered < time) await this.renew()
    }
    const done = new AbortController()
    const isLate = await Promise.race([caughtUp(), sleep(PATIENCE_MS, true, { signal: done.signal })]).finally(() =>
      done.abort(),
    )
    this.isSlow ||= Boolean(isLate)
    this.isChanged &&= this.invalidated > time
  }

  /** Never fails. */
  private renew(): Promise<void> {
    this.underWay ??= (async () => {
      const begun = performance.now()
      const failure = await this.discovery().then(() => undefined, toSqlError)
      if (failure && failure.message !== this.failure?.message) this.onFailure(failure)
      this.failure = failure
      this.isSlow = performance.now() - begun > PATIENCE_MS
      this.discovered = begun
      this.underWay = undefined
    })()
    return this.underWay
  }
}
