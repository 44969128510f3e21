import type { CacheSettings } from '../table/index.js'
import { Converter } from './converter.js'
import type { Original } from './copy-key.js'

type Task = Readonly<{ original: Original; done: Promise<string | undefined>; settle(failure?: string): void }>

const SHUT_DOWN = 'the gateway is shutting down'

/** The files that wait to be converted, each of them once. */
export class ConversionQueue {
  readonly #converter: Converter
  readonly #tasks = new Map<string, Task>()
  #isClosed = false

  constructor(
    private readonly cache: CacheSettings,
    private readonly memory: number,
    priority: 'normal' | 'low',
  ) {
    this.#converter = new Converter(priority === 'low')
  }

  /** With the one that is being converted. */
  get length(): number {
    return this.#tasks.size
  }

  /** Resolves to the reason for a failure. */
  add(original: Original): Promise<string | undefined> {
    if (this.#isClosed) return Promise.resolve(SHUT_DOWN)
    const { location } = original.source
    const waiting = this.#tasks.get(location)
    if (waiting) return waiting.done
    let settle: Task['settle'] = () => {}
    const done = new Promise<string | undefined>((resolve) => (settle = resolve))
    this.#tasks.set(location, { original, done, settle })
    if (this.#tasks.size === 1) void this.#drain()
    return done
  }

  close(): void {
    this.#isClosed = true
    this.#converter.stop()
  }

  async #drain(): Promise<void> {
    const { cache, memory } = this
    for (const [location, { original, settle }] of this.#tasks) {
      const failure = await (this.#isClosed
        ? SHUT_DOWN
        : this.#converter.convert({ ...original, cache, memory }).catch(String))
      this.#tasks.delete(location)
      settle(failure)
    }
  }
}
