import type { CacheSettings } from '../../lake/table/index.js'
import type { ConversionRequest } from './convert.js'
import { Converter } from './converter.js'
import { nameOf } from './copy-key.js'

type ConversionTask = Readonly<{
  request: ConversionRequest
  done: Promise<string | undefined>
  settle(failure?: string): void
}>

/** `awaited` is for the statements that a client waits for. */
export type Queues = Readonly<{ background: ConversionQueue; awaited: ConversionQueue }>

const MAX_WAITING = 1024
const SHUT_DOWN = 'the gateway is shutting down'

/** The files that wait to be converted, each of them once. */
export class ConversionQueue {
  readonly #converter: Converter
  readonly #tasks = new Map<string, ConversionTask>()
  #isClosed = false

  constructor(
    private readonly cache: CacheSettings,
    private readonly memory: number,
    priority: 'normal' | 'low',
  ) {
    this.#converter = new Converter(priority === 'low')
  }

  /** Then what can wait is to be asked for again later. */
  get isFull(): boolean {
    return this.#tasks.size >= MAX_WAITING
  }

  /** Resolves to the reason for a failure. */
  add(request: ConversionRequest): Promise<string | undefined> {
    if (this.#isClosed) return Promise.resolve(SHUT_DOWN)
    const key = `${request.indexed?.fields[0]?.id} ${nameOf(request.source)}`
    const waiting = this.#tasks.get(key)
    if (waiting) return waiting.done
    let settle: ConversionTask['settle'] = () => {}
    const done = new Promise<string | undefined>((resolve) => (settle = resolve))
    this.#tasks.set(key, { request, done, settle })
    if (this.#tasks.size === 1) void this.#drain()
    return done
  }

  close(): void {
    this.#isClosed = true
    this.#converter.stop()
  }

  async #drain(): Promise<void> {
    const { cache, memory } = this
    for (const [key, { request, settle }] of this.#tasks) {
      const failure = await (this.#isClosed
        ? SHUT_DOWN
        : this.#converter.convert({ ...request, cache, memory }).catch(String))
      this.#tasks.delete(key)
      settle(failure)
    }
  }
}

/** Stops waiting, and lets the work go on. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    signal.addEventListener('abort', abort)
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
    signal.throwIfAborted()
  })
}
