import type { RowBatch } from '../../common/types/index.js'
import type {
  CatalogSavepoint,
  CatalogTransaction,
  Listing,
  Operation,
  StatementCatalog,
  WriteTarget,
} from '../../lake/catalog/index.js'
import type { Table, TableName, TableVersion } from '../../lake/table/index.js'
import type { Change } from '../../planner/plan/index.js'
import type { QueryExecution } from '../query/index.js'
import { destinationOf } from './destination.js'
import { InsertBuffer } from './insert-buffer.js'

/**
 * A transaction that holds back the rows of small INSERTs, so that many of them make one file. Everything that could
 * notice their absence reaches the underlying transaction through `flushed`, so no statement has to know of them.
 */
export class BufferedTransaction<Underlying extends CatalogTransaction = CatalogTransaction>
  implements StatementCatalog
{
  readonly #underlying: Underlying
  #buffer: InsertBuffer | undefined
  /** The flush in progress, or one that failed. Its rows were acknowledged, so it fails every call until a rollback. */
  #flush: Promise<void> | undefined

  constructor(underlying: Underlying) {
    this.#underlying = underlying
  }

  /** Whether a batch of INSERTs is in progress. */
  get isBuffering(): boolean {
    return this.#buffer !== undefined
  }

  get hasChanges(): boolean {
    return this.isBuffering || this.#flush !== undefined || this.#underlying.hasChanges
  }

  /** The underlying transaction, once it has every row. This is the only place where buffered rows are written. */
  async flushed(): Promise<Underlying> {
    const buffer = this.#buffer
    if (buffer) {
      this.#buffer = undefined
      this.#flush = buffer.write().then(() => {
        this.#flush = undefined
      })
    }
    if (this.#flush) await this.#flush
    return this.#underlying
  }

  /** The buffer for the table of an INSERT. It takes the place of another table's. */
  async bufferFor(insert: Change, execution: QueryExecution): Promise<InsertBuffer> {
    if (this.#buffer?.isFor(insert)) return this.#buffer
    const transaction = await this.flushed()
    const destination = destinationOf(execution, transaction, await transaction.target(insert.table))
    this.#buffer = new InsertBuffer(insert, destination, execution.workers)
    return this.#buffer
  }

  /** Takes rows that have passed every check. Those that the file writer might still refuse may not wait. */
  async append(insert: Change, execution: QueryExecution, rows: readonly RowBatch[], mayWait: boolean): Promise<void> {
    const buffer = await this.bufferFor(insert, execution)
    for (const batch of rows) buffer.add(batch)
    if (!mayWait || buffer.isFull) await this.flushed()
  }

  /** A listing never counts its own transaction's rows, so analysing the next INSERT does not end a batch. */
  list(): Promise<Listing> {
    return this.#underlying.list()
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    return (await this.flushed()).open(name, version)
  }

  async target(name: TableName): Promise<WriteTarget> {
    return (await this.flushed()).target(name)
  }

  async apply(operation: Operation): Promise<void> {
    return (await this.flushed()).apply(operation)
  }

  async savepoint(): Promise<CatalogSavepoint> {
    return (await this.flushed()).mark()
  }

  async commit(summary: Readonly<Record<string, string>>): Promise<void> {
    return (await this.flushed()).commit(summary)
  }

  /** The buffered rows came after the last savepoint, since that flushed. */
  async rollbackTo(savepoint: CatalogSavepoint): Promise<void> {
    return (await this.#discarded()).rollbackTo(savepoint)
  }

  async rollback(): Promise<void> {
    return (await this.#discarded()).rollback()
  }

  async close(): Promise<void> {
    return (await this.#discarded()).close()
  }

  invalidate(): void {
    this.#underlying.invalidate()
  }

  /** A flush that outlived its statement must end first, or its file would be added after the rollback. */
  async #discarded(): Promise<Underlying> {
    this.#buffer = undefined
    await this.#flush?.catch(() => {})
    this.#flush = undefined
    return this.#underlying
  }
}
