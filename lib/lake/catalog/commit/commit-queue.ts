const METASTORE = Symbol('metastore')

/**
 * Runs one gateway's commits to a table, or to the metastore, one after another. They would otherwise only make each
 * other retry. A commit that needs both waits for the metastore first.
 */
export class CommitQueue {
  private readonly last = new Map<string | symbol, Promise<unknown>>()

  forMetastore(commit: () => Promise<void>): Promise<void> {
    return this.run(METASTORE, commit)
  }

  forTable(id: string, commit: () => Promise<void>): Promise<void> {
    return this.run(id, commit)
  }

  private async run(key: string | symbol, commit: () => Promise<void>): Promise<void> {
    const done = (this.last.get(key) ?? Promise.resolve()).then(commit, commit)
    this.last.set(key, done)
    try {
      await done
    } finally {
      if (this.last.get(key) === done) this.last.delete(key)
    }
  }
}
