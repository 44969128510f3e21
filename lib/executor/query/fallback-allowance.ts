import { SqlError } from '../../common/errors/index.js'
import type { RowStream } from '../../common/types/index.js'
import type { Trace } from '../../engine/trace/index.js'

/** Counts the rows that one query hands to PostgreSQL, against `max_fallback_rows`. */
export class FallbackAllowance {
  private spent = 0

  constructor(
    private readonly limit: number,
    private readonly trace?: Trace,
  ) {}

  spend(rows: number, cause: string): void {
    this.spent += rows
    if (this.trace) this.trace.fallbackRows += rows
    if (this.spent <= this.limit) return
    throw new SqlError('program_limit_exceeded', `could not push down ${cause} within max_fallback_rows`, {
      detail: `The engine cannot run it, so PostgreSQL has to, and it would get more than ${this.limit} rows.`,
      hint: 'Filter or aggregate the rows first, or raise max_fallback_rows.',
    })
  }

  async *counted(rows: RowStream, cause: string): RowStream {
    for await (const batch of rows) {
      this.spend(batch.rows, cause)
      yield batch
    }
  }
}
