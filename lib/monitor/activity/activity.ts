import { randomBytes } from 'node:crypto'
import type { Diagnostic } from '../../common/errors/index.js'
import type { Admission } from '../../executor/admission/index.js'
import { type Client, LiveStatement, type StatementOrigin, type StatementRecord } from './live-statement.js'

/** A login that was refused. `user` is the name that the client gave. */
export type RefusedLogin = Readonly<{ id: string; at: number; user?: string; client: Client; error: Diagnostic }>

type Settled = (record: StatementRecord, isCommitted: boolean) => void

/** The statements that are under way in one gateway. */
export class Activity {
  readonly #live = new Map<string, LiveStatement>()
  readonly #listeners: ((record: StatementRecord) => void)[] = []
  readonly #refusalListeners: ((refusal: RefusedLogin) => void)[] = []
  readonly #settledListeners: Settled[] = []
  readonly #prefix = randomBytes(8).toString('hex')
  #started = 0

  constructor(readonly admission: Admission) {}

  /** Oldest first. */
  get statements(): LiveStatement[] {
    return [...this.#live.values()]
  }

  /** Whoever starts a statement must end it. */
  start(origin: StatementOrigin, controller: AbortController): LiveStatement {
    const id = this.#nextId()
    const statement = new LiveStatement(id, origin, controller, this.admission, this.#finish)
    this.#live.set(id, statement)
    return statement
  }

  /** The listener gets each statement's record once it is final, and must not throw. */
  onEnd(listener: (record: StatementRecord) => void): void {
    this.#listeners.push(listener)
  }

  refuse(user: string | undefined, client: Client, error: Diagnostic): void {
    const refusal = { id: this.#nextId(), at: Date.now(), user, client, error }
    for (const listener of this.#refusalListeners) listener(refusal)
  }

  onRefusal(listener: (refusal: RefusedLogin) => void): void {
    this.#refusalListeners.push(listener)
  }

  /** What a statement wrote has been committed, or rolled back. */
  settle(record: StatementRecord, isCommitted: boolean): void {
    for (const listener of this.#settledListeners) listener(record, isCommitted)
  }

  onSettled(listener: Settled): void {
    this.#settledListeners.push(listener)
  }

  /** Whether the id is of a statement of this gateway. */
  gave(id: string): boolean {
    return id.startsWith(this.#prefix)
  }

  #nextId(): string {
    return `${this.#prefix}:${(++this.#started).toString(16).padStart(8, '0')}`
  }

  readonly #finish = ({ record }: LiveStatement, isWorthLogging: boolean): void => {
    this.#live.delete(record.id)
    if (isWorthLogging) for (const listener of this.#listeners) listener(record)
  }
}
