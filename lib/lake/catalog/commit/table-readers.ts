type DeferredTask = () => Promise<void>

/** Counts who is reading each table, by its identity, so that the files of a dropped one can wait for them. */
export class TableReaders {
  readonly #tables = new Map<string, { count: number; waiting?: DeferredTask }>()

  /** Returns the function to call, once, when the reading has ended. It never fails. */
  add(id: string): DeferredTask {
    const table = this.#tables.get(id) ?? { count: 0 }
    this.#tables.set(id, table)
    table.count++
    return async () => {
      if (--table.count > 0) return
      this.#tables.delete(id)
      await table.waiting?.().catch(() => undefined)
    }
  }

  /** Runs the task when the table's last reader has ended. Returns false, and does nothing, if it has no reader. */
  afterLast(id: string, task: DeferredTask): boolean {
    const table = this.#tables.get(id)
    if (table) table.waiting = task
    return table !== undefined
  }
}
