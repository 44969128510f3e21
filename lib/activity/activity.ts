import { randomBytes } from 'node:crypto'
import type { Admission } from '../admission/index.js'
import { LiveStatement, type Origin, type StatementRecord } from './live-statement.js'

/** The statements that are under way in one gateway. */
export class Activity {
  readonly #live = new Map<string, LiveStatement>()
  readonly #listeners: ((record: StatementRecord) => void)[] = []
  readonly #prefix = randomBytes(8).toString('hex')
  #started = 0

  constructor(readonly admission: Admission) {}

  /** Oldest first. */
  get statements(): LiveStatement[] {
    return [...this.#live.values()]
  }

  /** Whoever starts a statement must end it. */
  start(origin: Origin, controller: AbortController): LiveStatement {
    const id = `${this.#prefix}:${(++this.#started).toString(16).padStart(8, '0')}`
    const statement = new LiveStatement(id, origin, controller, this.admission, this.#finish)
    this.#live.set(id, statement)
    return statement
  }

  /** The listener gets each statement's record once it is final, and must not throw. */
  onEnd(listener: (record: StatementRecord) => void): void {
    this.#listeners.push(listener)
  }

  readonly #finish = ({ record }: LiveStatement, isWorthLogging: boolean): void => {
    this.#live.delete(record.id)
    if (isWorthLogging) for (const listener of this.#listeners) listener(record)
  }
}
