// What a role may do, for callers that have no statement for PostgreSQL to judge.
import type { Listing } from '../catalog/index.js'
import {
  type AccessControl,
  BUILT_IN,
  DATABASE_KEY,
  keyOfRelation,
  keyOfSchema,
  type Privilege,
} from '../metastore/index.js'
import { isSameTable, type TableDefinition, type TableName } from '../table/index.js'
import { ADMINISTRATOR_ONLY, accessControlOf } from './access-control.js'
import { type Role, rolesOf } from './roles.js'

export type TableRights = Readonly<{
  /** Whether it may alter and drop the table. */
  owns: boolean
  /** Those on the whole table. Grants on columns do not count. */
  privileges: readonly Privilege[]
  /** Whether policies decide which rows it sees and writes. */
  underRowSecurity: boolean
}>

const NO_RIGHTS: TableRights = { owns: false, privileges: [], underRowSecurity: false }
const ON_TABLES = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER', 'MAINTAIN'] as const
const IMPLIED: readonly (readonly [number, readonly Privilege[]])[] = [
  [BUILT_IN.readAll, ['USAGE', 'SELECT']],
  [BUILT_IN.writeAll, ['USAGE', 'INSERT', 'UPDATE', 'DELETE']],
  [BUILT_IN.maintain, ['MAINTAIN']],
]

function holds(ids: ReadonlySet<number>, { owner, grants }: AccessControl, privilege: Privilege): boolean {
  if (IMPLIED.some(([id, implied]) => ids.has(id) && implied.includes(privilege))) return true
  if (!grants) return ids.has(owner)
  return grants.some(({ grantee, privileges }) => ids.has(grantee) && privileges.includes(privilege))
}

/** None for an unknown role or table, or without USAGE on the schema. Raw files need SELECT and no row security. */
export function rightsOnTable(listing: Listing, roleName: string, name: TableName): TableRights {
  const table = listing.tables.find((one) => isSameTable(one, name))
  return table ? rightsOn(listing, roleName, table) : NO_RIGHTS
}

export const rightsOnView = (listing: Listing, roleName: string, { schema, name }: TableName): TableRights =>
  rightsOn(listing, roleName, { schema, name, columns: [] })

function rightsOn(listing: Listing, roleName: string, table: TableDefinition): TableRights {
  const roles = rolesOf(listing)
  const role = roles.named(roleName)
  if (!role) return NO_RIGHTS
  if (role.superuser) return { owns: true, privileges: ON_TABLES, underRowSecurity: false }
  const ids = roles.inheritedBy(role)
  if (!holds(ids, accessControlOf(listing, keyOfSchema(table.schema)) ?? ADMINISTRATOR_ONLY, 'USAGE')) return NO_RIGHTS
  const access = accessControlOf(listing, keyOfRelation(table), table) ?? ADMINISTRATOR_ONLY
  const { owner, rowSecurity } = access
  const owns = ids.has(owner)
  return {
    owns,
    privileges: ON_TABLES.filter((privilege) => holds(ids, access, privilege)),
    underRowSecurity: !role.bypassRowSecurity && (rowSecurity === 'forced' || (rowSecurity === 'on' && !owns)),
  }
}

export function mayConnect(listing: Listing, role: Role): boolean {
  const access = accessControlOf(listing, DATABASE_KEY)
  return role.superuser || !access?.grants || holds(rolesOf(listing).inheritedBy(role), access, 'CONNECT')
}
