// Roles and privileges as the warehouse's document keeps them. Whatever refers to a role does so by its id, so a
// rename changes one entry, and a new role inherits nothing from an earlier one of its name.
import { z } from 'zod'
import type { TableDefinition } from '../table/index.js'

export const SECTIONS = { roles: 'roles', protections: 'protections', secrets: 'secrets' } as const

/** The grantee that stands for everyone. */
export const PUBLIC = 0
/** PostgreSQL's OIDs for its first role and for those of its own roles that hold rights on tables. */
export const BUILT_IN = {
  administrator: 10,
  databaseOwner: 6171,
  readAll: 6181,
  writeAll: 6182,
  maintain: 6337,
} as const
/** A role's id is its OID in the mirror, from a range that nothing else there uses. */
export const ROLE_IDS = { first: 0x4000_0000, end: 0x7000_0000 } as const

const id = z.int().min(0).max(ROLE_IDS.end)
const text = z.string().regex(/^[^\0]*$/)

const MEMBERSHIP = z.object({ role: id, grantor: id, admin: z.boolean(), inherit: z.boolean(), set: z.boolean() })

export const ROLE = z.object({
  id,
  superuser: z.boolean(),
  inherit: z.boolean(),
  createRole: z.boolean(),
  createDatabase: z.boolean(),
  login: z.boolean(),
  replication: z.boolean(),
  bypassRowSecurity: z.boolean(),
  connectionLimit: z.int32(),
  /** A SCRAM verifier. */
  password: text.optional(),
  /** In ISO 8601, or `infinity` with or without a minus. */
  validUntil: text.optional(),
  comment: text.optional(),
  memberOf: z.array(MEMBERSHIP),
  settings: z.record(text, text).optional(),
})

/** The letter that PostgreSQL prints for each privilege. */
export const PRIVILEGES = {
  INSERT: 'a',
  SELECT: 'r',
  UPDATE: 'w',
  DELETE: 'd',
  TRUNCATE: 'D',
  REFERENCES: 'x',
  TRIGGER: 't',
  MAINTAIN: 'm',
  EXECUTE: 'X',
  USAGE: 'U',
  CREATE: 'C',
  TEMPORARY: 'T',
  CONNECT: 'c',
} as const

export type Privilege = keyof typeof PRIVILEGES

const privileges = z.array(z.enum(Object.keys(PRIVILEGES) as Privilege[]))
const GRANT = z.object({ grantee: id, grantor: id, privileges, grantable: privileges.optional() })

/** A column is followed by its field id where it has one. */
const COLUMN = z.object({ name: text, field: z.int().optional() })

const POLICY = z.object({
  name: text,
  permissive: z.boolean(),
  command: z.enum(['ALL', 'SELECT', 'INSERT', 'UPDATE', 'DELETE']),
  roles: z.array(id),
  using: text.optional(),
  check: text.optional(),
  /** What the names in its expressions stood for. Without `table`, the column is of the policy's own. */
  reads: z.array(
    z.object({ table: z.object({ schema: text, name: text, id: text }).optional(), column: COLUMN.optional() }),
  ),
})

export const PROTECTION = z.object({
  owner: id,
  /** Absent while the owner has every privilege and nobody else has any. */
  grants: z.array(GRANT).optional(),
  columns: z.array(COLUMN.extend({ grants: z.array(GRANT) })).optional(),
  rowSecurity: z.enum(['on', 'forced', 'off but forced']).optional(),
  policies: z.array(POLICY).optional(),
  /** Of a schema or the database: what a role's new objects start with. `kind` is PostgreSQL's `defaclobjtype`. */
  defaults: z.array(z.object({ role: id, kind: z.string().length(1), grants: z.array(GRANT) })).optional(),
})

type RoleEntry = z.infer<typeof ROLE>
export type Role = RoleEntry & Readonly<{ name: string }>
export type PrivilegeGrant = z.infer<typeof GRANT>
type ColumnMark = z.infer<typeof COLUMN>
export type Policy = z.infer<typeof POLICY>
/** Who owns a database, schema, table or view, and what others may do with it. */
export type Protection = z.infer<typeof PROTECTION>

export function markOf({ columns, fieldIds }: TableDefinition, name: string): ColumnMark {
  return { name, field: fieldIds?.[columns.findIndex((column) => column.name === name)] }
}

/** The name that the column has now, if it is still there. */
export function nameOfMark({ columns, fieldIds }: TableDefinition, { name, field }: ColumnMark): string | undefined {
  return columns.find((column, i) => (field === undefined ? column.name === name : fieldIds?.[i] === field))?.name
}
