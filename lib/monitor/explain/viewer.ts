import { isGuarded, type Trace } from '../../engine/trace/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import { rightsOnTable, rolesOf } from '../../lake/privileges/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import type { Scan } from '../../planner/plan/index.js'

/** Who is shown a plan: a role, and the catalog that gives it its rights. */
export type Viewer = Readonly<{ role: string; listing: Listing }>

export const isSuperuser = ({ role, listing }: Viewer): boolean => rolesOf(listing).named(role)?.superuser ?? false

/** Whether the viewer may read every row and column of what a scan reads, and so may know how much there is. */
export function seesAllOf(scan: Scan, trace: Trace, viewer: Viewer): boolean {
  const table = scan.table.standsFor ?? scan.table
  if (isSuperuser(viewer) || table.schema === SYSTEM_SCHEMA) return true
  if (isGuarded(trace, scan)) return false
  const { privileges, underRowSecurity } = rightsOnTable(viewer.listing, viewer.role, table)
  return privileges.includes('SELECT') && !underRowSecurity
}
