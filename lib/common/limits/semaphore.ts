/** Frees a place. It may be called more than once. */
export type Release = () => void

/** Lets a limited number through at a time. Groups take turns, and each is served in order of arrival. */
export class Semaphore {
  #free: number
  /** The group whose turn is next comes first. */
  readonly #waiting = new Map<string, Set<(release: Release) => void>>()

  constructor(places: number) {
    this.#free = places
  }

  tryEnter(): Release | undefined {
    if (this.#free === 0) return undefined
    this.#free--
    return this.#place()
  }

  /** Fails with the signal's reason if that aborts first. */
  async enter(signal: AbortSignal, group = ''): Promise<Release> {
    signal.throwIfAborted()
    return this.tryEnter() ?? this.#wait(signal, group)
  }

  #wait(signal: AbortSignal, group: string): Promise<Release> {
    const line = this.#waiting.get(group) ?? new Set()
    this.#waiting.set(group, line)
    return new Promise((resolve, reject) => {
      const admit = (release: Release): void => {
        signal.removeEventListener('abort', giveUp)
        resolve(release)
      }
      const giveUp = (): void => {
        line.delete(admit)
        if (line.size === 0) this.#waiting.delete(group)
        reject(signal.reason)
      }
      signal.addEventListener('abort', giveUp)
      line.add(admit)
    })
  }

  #place(): Release {
    let inside = true
    return () => {
      if (inside) this.#admitNext()
      inside = false
    }
  }

  #admitNext(): void {
    const [[group, line] = ['', new Set<never>()]] = this.#waiting
    const [admit] = line
    if (!admit) {
      this.#free++
      return
    }
    line.delete(admit)
    this.#waiting.delete(group)
    if (line.size > 0) this.#waiting.set(group, line)
    admit(this.#place())
  }
}
