import type { TableUse } from '../mirror/index.js'
import type { PlanOf } from '../plan/index.js'
import type { Column } from '../table/index.js'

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
