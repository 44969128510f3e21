import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { ScanPlan, ScanRequest, Table } from '../../lake/table/index.js'
import type { Plan } from '../../planner/plan/index.js'
import type { QueryExecution } from './statement.js'

/** The two steps of a query that earlier work can spare. Each gives what the step itself would. */
export interface ResultCache {
  planScan(table: Table, request: ScanRequest, signal: AbortSignal): Promise<ScanPlan>
  runPlan(plan: Plan, statement: QueryExecution, bindings: Bindings, formats: readonly Format[]): RowStream
}
