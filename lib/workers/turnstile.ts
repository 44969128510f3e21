/** Lets a limited number through at a time, in order of arrival. */
export class Turnstile {
  #free: number
  readonly #waiting = new Set<() => void>()

  constructor(places: number) {
    this.#free = places
  }

  /** Gives the function that frees the place, which may be called more than once. */
  async enter(): Promise<() => void> {
    if (this.#free > 0) this.#free--
    else await new Promise<void>((resolve) => this.#waiting.add(resolve))
    let inside = true
    return () => {
      if (inside) this.#admitNext()
      inside = false
    }
  }

  #admitNext(): void {
    const [next] = this.#waiting
    if (next) {
      this.#waiting.delete(next)
      next()
    } else this.#free++
  }
}
