import type { Column } from '../../lake/table/index.js'
import type { PlanOf } from '../../planner/plan/index.js'
import type { TableUse } from '../../postgres/analyzer/index.js'

export type ShadowScan = Readonly<{ shadow: TableUse; scan: PlanOf<'scan'> }>

/** The scans that fill the twins, for a query that no plan can express. */
export function shadowScans(tables: readonly TableUse[]): ShadowScan[] {
  return tables.map((shadow) => {
    const columns = shadow.types.map((type, id) => ({
      column: { kind: 'column', type, id } as const,
      source: shadow.table.columns.find(({ name }) => name === shadow.columns[id]) as Column,
    }))
    return { shadow, scan: { kind: 'scan', table: shadow.table, columns } }
  })
}
