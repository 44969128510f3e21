import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { ScanPlan, StoredRows } from '../../lake/table/index.js'
import type { Plan } from '../../planner/plan/index.js'
import { type QueryExecution, runPlan } from '../query/index.js'
import type { TrinoClient } from './client.js'
import type { Division, TrinoPart } from './division.js'
import { type Flow, flowOf } from './flow.js'
import { readRows } from './outputs.js'
import { scanOfRows, TrinoSpool } from './spool.js'

/** One attempt at a divided query: Trino runs the parts, and the local engine finishes over their rows. */
export class TrinoExecution {
  /** Whether the client has been given a row. */
  hasRows = false

  constructor(
    private readonly client: TrinoClient,
    private readonly scratchDirectory: string,
    private readonly statement: QueryExecution,
    private readonly bindings: Bindings,
  ) {}

  async *rows(division: Division, formats: readonly Format[]): RowStream {
    const { scratch } = await this.statement.admit()
    // The query keeps its slot between one page and the next.
    const vacate = this.statement.caller.resources?.occupy()
    const spool = new TrinoSpool(this.scratchDirectory, scratch)
    try {
      const flow = flowOf(division, this.bindings.constants)
      for await (const batch of flow ? this.#pageByPage(flow, formats) : this.#whole(division, spool, formats)) {
        this.hasRows = true
        yield batch
      }
    } finally {
      vacate?.()
      await spool.close()
    }
  }

  async *#pageByPage({ part, limit, planFor }: Flow, formats: readonly Format[]): RowStream {
    let { statement } = this
    let wanted = limit
    for await (const rows of this.#pagesOf(part, (fraction) => fraction)) {
      const scans = new Map([[part.scan, scanOfRows(part, rows)]])
      for await (const batch of runPlan(planFor(wanted), statement, this.#with(scans), formats)) {
        wanted -= batch.rows
        yield batch
      }
      if (wanted <= 0) return
      // The trace would otherwise grow by a fragment for every page.
      statement = { ...statement, caller: { ...statement.caller, trace: undefined } }
    }
  }

  async *#whole({ parts, rest }: Division, spool: TrinoSpool, formats: readonly Format[]): RowStream {
    const scans = new Map<Plan, ScanPlan>()
    for (const [i, part] of parts.entries()) {
      const pages = this.#pagesOf(part, (fraction) => (i + fraction) / parts.length)
      scans.set(part.scan, await spool.collect(part, pages))
    }
    yield* runPlan(rest, this.statement, this.#with(scans), formats)
  }

  async *#pagesOf({ sql, outputs }: TrinoPart, overall: (fraction: number) => number): AsyncGenerator<StoredRows> {
    const { signal, resources } = this.statement.caller
    const onProgress = (fraction: number): void => resources?.reportProgress(overall(fraction))
    for await (const page of this.client.run(sql, { signal, onProgress })) yield readRows(page, outputs)
  }

  #with(scans: ReadonlyMap<Plan, ScanPlan>): Bindings {
    const { constants, setting, scanPlan } = this.bindings
    return { constants, setting, scanPlan: (scan) => scans.get(scan) ?? scanPlan(scan) }
  }
}
