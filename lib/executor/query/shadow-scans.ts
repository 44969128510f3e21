// The last resort, for a query that no plan can express: PostgreSQL runs its text, over shadow tables that hold every
// row.
import type { Format, RowStream } from '../../common/types/index.js'
import { type Bindings, writeFragment } from '../../engine/dialect/index.js'
import type { Column } from '../../lake/table/index.js'
import type { PlanOf } from '../../planner/plan/index.js'
import type { TableUse } from '../../postgres/analyzer/index.js'
import type { EvaluationInput } from '../../postgres/embedded/index.js'
import { bind } from './bind.js'
import { allowanceOf } from './execute.js'
import { type AnalysedStatement, evaluate, type QueryExecution } from './execution.js'
import { runFragment } from './fragments.js'

export const SHADOWS_CAUSE = 'a query of this shape'

/** The scans that fill the shadow tables. */
type BoundShadows = Readonly<{
  scans: readonly Readonly<{ shadow: TableUse; scan: PlanOf<'scan'> }>[]
  bindings: Bindings
}>

function scanOfShadow({ table, columns: names, types }: TableUse): PlanOf<'scan'> {
  const columns = types.map((type, id) => ({
    column: { kind: 'column', type, id } as const,
    source: table.columns.find(({ name }) => name === names[id]) as Column,
  }))
  return { kind: 'scan', table, columns }
}

export async function bindShadows(tables: readonly TableUse[], statement: AnalysedStatement): Promise<BoundShadows> {
  const scans = tables.map((shadow) => ({ shadow, scan: scanOfShadow(shadow) }))
  const plans = scans.map(({ scan }) => scan)
  return { scans, bindings: await bind(plans, new Map(), statement) }
}

export function runOverShadows(
  shadows: BoundShadows,
  statement: QueryExecution,
  formats: readonly Format[],
): RowStream {
  return evaluate(statement, statement.analysis.sql, formats, shadowInputs(shadows, statement))
}

export function shadowInputs({ scans, bindings }: BoundShadows, statement: QueryExecution): EvaluationInput[] {
  const allowance = allowanceOf(statement)
  if (scans.length > 0) statement.caller.trace?.fallBack(SHADOWS_CAUSE)
  return scans.map(({ shadow, scan }) => {
    const rows = runFragment(writeFragment(scan, bindings), 'binary', statement, allowance)
    return { kind: 'shadow', shadow, rows: allowance.counted(rows, SHADOWS_CAUSE) }
  })
}
