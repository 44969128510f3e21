import { rightsOnTable, rolesOf } from '../access/index.js'
import type { Listing } from '../catalog/index.js'
import { type Plan, visitPlan } from '../plan/index.js'
import { SYSTEM_SCHEMA } from '../table/index.js'
import type { Trace } from '../trace/index.js'
import type { Scan } from './columns.js'

/** Who is shown a plan: a role, and the catalog that gives it its rights. */
export type Viewer = Readonly<{ role: string; listing: Listing }>

export const isSuperuser = ({ role, listing }: Viewer): boolean => rolesOf(listing).named(role)?.superuser ?? false

const behindBarriers = new WeakMap<Plan, ReadonlySet<Scan>>()

/** The scans that lie behind a row policy or a security-barrier view. */
function guardedScans(plan: Plan): ReadonlySet<Scan> {
  const known = behindBarriers.get(plan)
  if (known) return known
  const scans = new Set<Scan>()
  const collect = (node: Plan): void => void (node.kind === 'scan' && scans.add(node))
  visitPlan(plan, { plan: (node) => node.kind === 'barrier' && visitPlan(node, { plan: collect }) })
  behindBarriers.set(plan, scans)
  return scans
}

/** Whether a statement's figures count rows that its user was not to see. */
export const isGuarded = ({ plans }: Trace): boolean => plans.some(({ plan }) => guardedScans(plan).size > 0)

/** Whether the viewer may read every row and column of what a scan reads, and so may know how much there is. */
export function seesAllOf(scan: Scan, { plans }: Trace, viewer: Viewer): boolean {
  const table = scan.table.standsFor ?? scan.table
  if (isSuperuser(viewer) || table.schema === SYSTEM_SCHEMA) return true
  if (plans.some(({ plan }) => guardedScans(plan).has(scan))) return false
  const { privileges, underRowSecurity } = rightsOnTable(viewer.listing, viewer.role, table)
  return privileges.includes('SELECT') && !underRowSecurity
}
