/** Making a signal takes a tenth of the time of `select 1`, so this one's is left until something listens to it. */
export class StatementController extends AbortController {
  #isAborted = false

  override abort(reason?: unknown): void {
    this.#isAborted = true
    super.abort(reason)
  }

  /** Is aborted along with the signal, until the returned function is called. */
  follow(signal: AbortSignal): () => void {
    const abort = (): void => this.abort(signal.reason)
    signal.throwIfAborted()
    signal.addEventListener('abort', abort)
    return () => signal.removeEventListener('abort', abort)
  }

  throwIfAborted(): void {
    if (this.#isAborted) this.signal.throwIfAborted()
  }
}
