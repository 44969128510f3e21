// The owner, ACL and policies that hold for an object now. Roles and columns may have gone since they were stored.
import type { Listing } from '../catalog/index.js'
import {
  ACCESS_CONTROLS,
  type AccessControl,
  BUILT_IN,
  keyOfRelation,
  keyOfSchema,
  type Policy,
  type PrivilegeGrant,
  PUBLIC,
} from '../metastore/index.js'
import { isSameTable, type TableDefinition } from '../table/index.js'
import { currentNameOf } from './column-references.js'
import { rolesOf } from './roles.js'

export const ADMINISTRATOR_ONLY: AccessControl = { owner: BUILT_IN.administrator }

const { databaseOwner } = BUILT_IN
const PUBLIC_SCHEMA: AccessControl = {
  owner: databaseOwner,
  grants: [
    { grantee: databaseOwner, grantor: databaseOwner, privileges: ['USAGE', 'CREATE'] },
    { grantee: PUBLIC, grantor: databaseOwner, privileges: ['USAGE'] },
  ],
}

export function storedAccessControl(listing: Listing, key: string): AccessControl | undefined {
  return ACCESS_CONTROLS.get(listing, key) ?? (key === keyOfSchema('public') ? PUBLIC_SCHEMA : undefined)
}

/** An owner that no longer exists stays the owner: the administrator in its place would give a view every right. */
export function accessControlOf(listing: Listing, key: string, table?: TableDefinition): AccessControl | undefined {
  const stored = storedAccessControl(listing, key)
  if (!stored) return undefined
  const roles = rolesOf(listing)
  const valid = (grants: PrivilegeGrant[]): PrivilegeGrant[] =>
    grants.filter(({ grantee, grantor }) => roles.exists(grantee) && roles.exists(grantor))
  return {
    ...stored,
    grants: stored.grants && valid(stored.grants),
    columns: stored.columns?.flatMap((column) => {
      const name = table ? currentNameOf(table, column) : column.name
      return name === undefined ? [] : { name, grants: valid(column.grants) }
    }),
    policies: stored.policies?.map((policy) =>
      table && isIntact(policy, table, listing) ? policy : denyingAll(policy),
    ),
    defaults: stored.defaults?.flatMap((one) => (roles.exists(one.role) ? { ...one, grants: valid(one.grants) } : [])),
  }
}

/**
 * The row security of a table, for a past version of it. Undefined if it has none, or if a policy does not fit the
 * columns of that time. Anyone may select, because the grants that count are the table's.
 */
export function pastAccessControl(
  listing: Listing,
  current: TableDefinition,
  past: TableDefinition,
): AccessControl | undefined {
  const { owner, rowSecurity, policies } = storedAccessControl(listing, keyOfRelation(current)) ?? ADMINISTRATOR_ONLY
  if (!rowSecurity || policies?.some((policy) => !isIntact(policy, past, listing))) return undefined
  const grants: PrivilegeGrant[] = [{ grantee: PUBLIC, grantor: BUILT_IN.administrator, privileges: ['SELECT'] }]
  return { owner, grants, rowSecurity, policies }
}

/** Whether its names still stand for the same tables and columns. Another engine may have given them to others. */
function isIntact({ reads }: Policy, own: TableDefinition, { tables }: Listing): boolean {
  return reads.every(({ table: other, column }) => {
    const table = other ? tables.find((one) => isSameTable(one, other) && one.id === other.id) : own
    return table !== undefined && (!column || currentNameOf(table, column) === column.name)
  })
}

/** Replaces a policy whose tables or columns have changed. It passes no row. */
export function denyingAll(policy: Policy): Policy {
  return { ...policy, using: policy.using && 'false', check: policy.check && 'false' }
}
