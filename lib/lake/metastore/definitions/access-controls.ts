// The owner, the ACL and the policies of each database, schema, table and view. session/ddl owns this section.
import { z } from 'zod'
import type { TableName } from '../../table/index.js'
import { keyOfName, TEXT_KEY } from '../keys.js'
import { Section } from '../section.js'
import { BUILT_IN, roleId, text } from './roles.js'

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
const grant = z.object({ grantee: roleId, grantor: roleId, privileges, grantable: privileges.optional() })

/** A column is found by its field id where it has one, so that it can be renamed. */
const columnReference = z.object({ name: text, field: z.int().optional() })

const policy = z.object({
  name: text,
  permissive: z.boolean(),
  command: z.enum(['ALL', 'SELECT', 'INSERT', 'UPDATE', 'DELETE']),
  roles: z.array(roleId),
  using: text.optional(),
  check: text.optional(),
  /** What the names in its expressions stood for. Without `table`, the column is in the policy's table. */
  reads: z.array(
    z.object({
      table: z.object({ schema: text, name: text, id: text }).optional(),
      column: columnReference.optional(),
    }),
  ),
})

const accessControl = z.object({
  owner: roleId,
  /** Absent while the owner has every privilege and nobody else has any. */
  grants: z.array(grant).optional(),
  columns: z.array(columnReference.extend({ grants: z.array(grant) })).optional(),
  rowSecurity: z.enum(['on', 'forced', 'off but forced']).optional(),
  policies: z.array(policy).optional(),
  /** Of a schema or the database: what a role's new objects start with. `kind` is PostgreSQL's `defaclobjtype`. */
  defaults: z.array(z.object({ role: roleId, kind: z.string().length(1), grants: z.array(grant) })).optional(),
})

export type PrivilegeGrant = z.infer<typeof grant>
export type ColumnReference = z.infer<typeof columnReference>
export type Policy = z.infer<typeof policy>
/** Who owns a database, schema, table or view, and what others may do with it. */
export type AccessControl = z.infer<typeof accessControl>

export const DATABASE_KEY = 'database'
export const keyOfSchema = (schema: string): string => `schema ${schema}`

/** A view has no identity but its name. Nor has a temporary table, as its key is what keeps an entry in its session. */
export function keyOfRelation({ schema, name, id }: TableName & Readonly<{ id?: string }>): string {
  return id === undefined || schema === 'pg_temp' ? keyOfName({ schema, name }) : `table ${id}`
}

/** By `DATABASE_KEY`, `keyOfSchema` or `keyOfRelation`. A damaged entry fails closed: it grants nothing to anyone. */
export const ACCESS_CONTROLS = new Section<string, AccessControl>({
  name: 'protections',
  key: TEXT_KEY,
  value: accessControl,
  ifDamaged: { owner: BUILT_IN.administrator, grants: [], rowSecurity: 'on' },
})
