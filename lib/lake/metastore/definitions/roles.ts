// Roles. session/ddl owns this section. Whatever refers to a role does so by its id, so a rename changes one
// entry, and a new role inherits nothing from an earlier one of its name.
import { z } from 'zod'
import { TEXT_KEY } from '../keys.js'
import { Section } from '../section.js'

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
/** A role's id is its OID in the embedded PostgreSQL, from a range that nothing else there uses. */
export const ROLE_IDS = { first: 0x4000_0000, end: 0x7000_0000 } as const

export const roleId = z.int().min(0).max(ROLE_IDS.end)
/** PostgreSQL cannot hold the character U+0000. */
export const text = z.string().regex(/^[^\0]*$/)

const membership = z.object({
  role: roleId,
  grantor: roleId,
  admin: z.boolean(),
  inherit: z.boolean(),
  set: z.boolean(),
})

const role = z.object({
  id: roleId,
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
  memberOf: z.array(membership),
  settings: z.record(text, text).optional(),
})

export type RoleEntry = z.infer<typeof role>

/** By the role's name. A role whose entry is damaged does not exist. */
export const ROLES = new Section({ name: 'roles', key: TEXT_KEY, value: role })
