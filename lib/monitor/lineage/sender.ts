import { setTimeout as sleep } from 'node:timers/promises'

export type OpenLineageSettings = Readonly<{
  /** Where events are posted, such as `http://marquez:5000/api/v1/lineage`. */
  url: string
  /** Of the jobs and the datasets. The default is `lakewire`. */
  namespace?: string
  /** Sent as a bearer token. */
  apiKey?: string
}>

const MAX_QUEUED = 1000
const REQUEST_MILLIS = 10_000
const PAUSE_MILLIS = { first: 250, longest: 30_000 }
const CLOSING_MILLIS = 2000

/** Posts events in order, behind the statements' backs. When too many wait, the new ones are lost. */
export class OpenLineageSender {
  readonly namespace: string
  readonly #queue: string[] = []
  readonly #stop = new AbortController()
  #sending: Promise<void> | undefined
  #isLosing = false

  constructor(
    private readonly settings: OpenLineageSettings,
    private readonly warn: (message: string) => void,
  ) {
    this.namespace = settings.namespace ?? 'lakewire'
  }

  /** The events of one run are queued together or not at all. */
  send(events: readonly object[]): void {
    const isFull = this.#queue.length + events.length > MAX_QUEUED
    if (isFull && !this.#isLosing) this.warn('OpenLineage events are being lost, because too many are waiting')
    this.#isLosing = isFull
    if (isFull) return
    this.#queue.push(...events.map((event) => JSON.stringify(event)))
    this.#sending ??= this.#drain()
  }

  async close(): Promise<void> {
    await Promise.race([this.#sending, this.#pause(CLOSING_MILLIS)])
    this.#stop.abort()
    await this.#sending
  }

  async #drain(): Promise<void> {
    let pause = PAUSE_MILLIS.first
    do {
      const failure = await this.#post(this.#queue[0] as string)
      if (!failure) {
        this.#queue.shift()
        pause = PAUSE_MILLIS.first
        continue
      }
      if (pause === PAUSE_MILLIS.first) this.warn(`could not send an OpenLineage event: ${failure}`)
      await this.#pause(pause)
      pause = Math.min(2 * pause, PAUSE_MILLIS.longest)
    } while (this.#queue.length > 0 && !this.#stop.signal.aborted)
    this.#sending = undefined
  }

  /** Gives the reason, if it is worth trying again. */
  async #post(body: string): Promise<string | undefined> {
    const { url, apiKey } = this.settings
    const headers = { 'content-type': 'application/json', ...(apiKey ? { authorization: `Bearer ${apiKey}` } : {}) }
    const request = new AbortController()
    const abort = (): void => request.abort()
    const timer = setTimeout(abort, REQUEST_MILLIS)
    this.#stop.signal.addEventListener('abort', abort)
    try {
      const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: request.signal })
      await response.body?.cancel()
      if (response.status >= 500 || response.status === 429) return `the server answered ${response.status}`
      if (!response.ok) this.warn(`an OpenLineage event was refused with status ${response.status}`)
      return undefined
    } catch {
      return 'the server did not answer'
    } finally {
      clearTimeout(timer)
      this.#stop.signal.removeEventListener('abort', abort)
    }
  }

  #pause(millis: number): Promise<void> {
    return sleep(millis, undefined, { signal: this.#stop.signal }).catch(() => {})
  }
}
