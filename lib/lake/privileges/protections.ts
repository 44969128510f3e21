// From what the document says of an object to what holds for it now, whatever has happened to its table meanwhile.
import type { Listing } from '../catalog/index.js'
import { isSameTable, type TableDefinition, type TableName } from '../table/index.js'
import { rolesOf } from './roles.js'
import {
  BUILT_IN,
  nameOfMark,
  type Policy,
  PROTECTION,
  type PrivilegeGrant,
  type Protection,
  PUBLIC,
  SECTIONS,
} from './stored.js'

export const DATABASE_KEY = 'database'
export const keyOfSchema = (schema: string): string => `schema ${schema}`

/** A view has no identity but its name. Nor has a temporary table, as its key is what keeps an entry in its session. */
export function keyOfRelation({ schema, name, id }: TableName & Readonly<{ id?: string }>): string {
  return id === undefined || schema === 'pg_temp' ? JSON.stringify([schema, name]) : `table ${id}`
}

export const ADMINISTRATOR_ONLY: Protection = { owner: BUILT_IN.administrator }
const DAMAGED: Protection = { ...ADMINISTRATOR_ONLY, grants: [], rowSecurity: 'on' }

const { databaseOwner } = BUILT_IN
const PUBLIC_SCHEMA: Protection = {
  owner: databaseOwner,
  grants: [
    { grantee: databaseOwner, grantor: databaseOwner, privileges: ['USAGE', 'CREATE'] },
    { grantee: PUBLIC, grantor: databaseOwner, privileges: ['USAGE'] },
  ],
}

export function storedProtection({ sections }: Listing, key: string): Protection | undefined {
  const stored = sections.get(SECTIONS.protections)?.get(key)
  if (stored === undefined) return key === keyOfSchema('public') ? PUBLIC_SCHEMA : undefined
  return PROTECTION.safeParse(stored).data ?? DAMAGED
}

/** An owner that no longer exists stays the owner: the administrator in its place would lend a view every right. */
export function protectionOf(listing: Listing, key: string, table?: TableDefinition): Protection | undefined {
  const stored = storedProtection(listing, key)
  if (!stored) return undefined
  const roles = rolesOf(listing)
  const valid = (grants: PrivilegeGrant[]): PrivilegeGrant[] =>
    grants.filter(({ grantee, grantor }) => roles.exists(grantee) && roles.exists(grantor))
  return {
    ...stored,
    grants: stored.grants && valid(stored.grants),
    columns: stored.columns?.flatMap((column) => {
      const name = table ? nameOfMark(table, column) : column.name
      return name === undefined ? [] : { name, grants: valid(column.grants) }
    }),
    policies: stored.policies?.map((policy) => (table && isIntact(policy, table, listing) ? policy : shut(policy))),
    defaults: stored.defaults?.flatMap((one) => (roles.exists(one.role) ? { ...one, grants: valid(one.grants) } : [])),
  }
}

/**
 * The row security of a table, for a past version of it. Undefined if it has none, or if a policy does not fit the
 * columns of that time. Anyone may select, because the grants that count are the table's.
 */
export function pastProtection(
  listing: Listing,
  current: TableDefinition,
  past: TableDefinition,
): Protection | undefined {
  const { owner, rowSecurity, policies } = storedProtection(listing, keyOfRelation(current)) ?? ADMINISTRATOR_ONLY
  if (!rowSecurity || policies?.some((policy) => !isIntact(policy, past, listing))) return undefined
  const grants: PrivilegeGrant[] = [{ grantee: PUBLIC, grantor: BUILT_IN.administrator, privileges: ['SELECT'] }]
  return { owner, grants, rowSecurity, policies }
}

/** Whether its names still stand for the same tables and columns. Another engine may have given them to others. */
function isIntact({ reads }: Policy, own: TableDefinition, { tables }: Listing): boolean {
  return reads.every(({ table: other, column }) => {
    const table = other ? tables.find((one) => isSameTable(one, other) && one.id === other.id) : own
    return table !== undefined && (!column || nameOfMark(table, column) === column.name)
  })
}

/** What stands in for a policy that has lost its meaning. It passes no row. */
export function shut(policy: Policy): Policy {
  return { ...policy, using: policy.using && 'false', check: policy.check && 'false' }
}
