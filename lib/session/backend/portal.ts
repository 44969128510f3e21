import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, Format, RowBatch, RowStream } from '../../common/types/index.js'
import type { LiveStatement } from '../../monitor/activity/index.js'
import { Spool } from '../../postgres/embedded/index.js'
import type { CommandResult, CommandRunner } from './command.js'
import { History } from './history.js'
import { RowReader } from './row-reader.js'
import type { StatementController } from './statement-controller.js'

export type PortalDefinition = Readonly<{
  name: string
  run: CommandRunner
  columns: readonly ColumnDescription[] | undefined
  /** One for each column: what Bind asked for. Execute gives its rows in these. */
  formats: readonly Format[]
  /** Its signal is the one that `run` was bound with. */
  controller: StatementController
  /** The portal ends it. */
  live: LiveStatement
  recovers?: boolean
  /** The DECLARE that made it. */
  declaration?: string
  /** BINARY, which only a FETCH in the simple protocol heeds. */
  isBinary?: boolean
  /** WITH HOLD. */
  hold?: boolean
  /** How many bytes of rows are kept for moving backward. */
  historyBytes?: number
}>

/** A bound command, and how far its rows have been read. An SQL cursor is a portal too. */
export class Portal {
  readonly definition: PortalDefinition
  readonly history: History
  /** How many rows lie before the next one. */
  position = 0
  /** Whether a read has gone past the last row. */
  atEnd = false
  /** The formats that its rows are made in, fixed by whatever started it. */
  rowFormats: readonly Format[] = []
  #outcome: CommandResult | undefined
  #reader: RowReader | undefined
  #failed = false

  constructor(definition: PortalDefinition) {
    this.definition = definition
    this.history = new History(definition.historyBytes ?? 0)
  }

  /**
   * Runs the command, unless it returns rows and has been started already. An empty query can be run again.
   * `readsAll` promises that the rows will be read to their end before anything else happens.
   */
  async start(formats: readonly Format[], readsAll = false): Promise<CommandResult> {
    if (this.#failed || (typeof this.#outcome === 'string' && this.#outcome !== '')) {
      throw new SqlError('object_not_in_prerequisite_state', `portal "${this.definition.name}" cannot be run`)
    }
    if (this.#outcome) return this.#outcome
    this.rowFormats = formats
    this.#outcome = await this.definition.run(formats)
    if (typeof this.#outcome === 'string') return this.#outcome
    const { rows, hasEffect } = this.#outcome
    this.#reader = new RowReader(hasEffect && !readsAll ? gathered(rows) : rows)
    return this.#outcome
  }

  /** Between one and `limit` rows, or undefined at the end. */
  async next(limit: number): Promise<RowBatch | undefined> {
    this.definition.controller.throwIfAborted()
    this.definition.live.touch()
    let batch = this.history.row(this.position)
    if (!batch) {
      batch = await this.#reader?.next(limit)
      if (batch) this.history.add(batch)
      else this.definition.live.end()
    }
    this.position += batch?.rows ?? 0
    this.atEnd = !batch
    return batch
  }

  /** Also for a portal that has failed: its stream has ended, and must not pass for a complete one. */
  close(error?: unknown): void {
    this.#failed = true
    this.#reader?.close()
    this.definition.live.end(error)
  }
}

async function* gathered(rows: RowStream): RowStream {
  const spool = new Spool()
  try {
    for await (const batch of rows) spool.push(batch)
    yield* spool.batches()
  } finally {
    spool.close()
  }
}
