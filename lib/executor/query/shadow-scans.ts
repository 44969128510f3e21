import type { Column } from '../../lake/table/index.js'
import type { PlanOf } from '../../planner/plan/index.js'
import type { TableUse } from '../../postgres/analyzer/index.js'

export type TwinScan = Readonly<{ twin: TableUse; scan: PlanOf<'scan'> }>

/** The scans that fill the twins, for a query that no plan can express. */
export function twinScans(tables: readonly TableUse[]): TwinScan[] {
  return tables.map((twin) => {
    const columns = twin.types.map((type, id) => ({
      column: { kind: 'column', type, id } as const,
      source: twin.table.columns.find(({ name }) => name === twin.columns[id]) as Column,
    }))
    return { twin, scan: { kind: 'scan', table: twin.table, columns } }
  })
}
