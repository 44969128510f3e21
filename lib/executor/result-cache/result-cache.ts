import type { CacheFigures } from '../../common/limits/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { CacheSettings } from '../../lake/table/index.js'
import type { Plan } from '../../planner/plan/index.js'
import { type QueryExecution, runPlan, type ScanPlanner } from '../query/index.js'
import { digestOf } from './digest.js'
import { circumstancesOf, inputsOfPlan, shapeOf } from './meaning.js'
import { PartialResults } from './partial-results.js'
import { Results } from './results.js'
import { PlannedScans, scanDigest } from './scans.js'

/** Answers a query from a whole result if there is one, and else from as many partial results as still hold. */
export class ResultCache {
  readonly #scans = new PlannedScans()
  readonly #results = new Results()
  readonly #partials: PartialResults

  constructor(disk?: CacheSettings) {
    this.#partials = new PartialResults(disk)
  }

  get figures(): CacheFigures[] {
    return [this.#results.figures, this.#partials.figures]
  }

  /** Spares a repeated query the pruning of its files. */
  readonly planScan: ScanPlanner = (table, request, signal) => this.#scans.plan(table, request, signal)

  /** Gives what `runPlan` would. A whole result is given without admission. */
  rows(plan: Plan, statement: QueryExecution, bindings: Bindings, formats: readonly Format[]): RowStream {
    const scans = inputsOfPlan(plan).scans.map(bindings.scanPlan)
    const circumstances = circumstancesOf(plan, bindings)
    if (!circumstances || scans.some(({ suppliedRows }) => suppliedRows)) {
      return runPlan(plan, statement, bindings, formats)
    }
    const key = digestOf(shapeOf(plan), circumstances, scans.map(scanDigest), formats)
    return this.#results.rows(key, statement, (own) => this.#partials.rows(plan, own, bindings, formats))
  }

  /** Waits for what is being written to disk. */
  close(): Promise<void> {
    return this.#partials.close()
  }
}
