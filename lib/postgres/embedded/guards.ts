// The roles and privileges of a listing, as parts of a blueprint.

import { identifier } from '../../common/types/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import {
  DATABASE_KEY,
  keyOfRelation,
  keyOfSchema,
  type Protection,
  pastProtection,
  protectionOf,
  type Role,
  rolesOf,
} from '../../lake/privileges/index.js'
import { isSameTable, type TableDefinition, type TableName } from '../../lake/table/index.js'
import type { CatalogObject } from './object-definition.js'
import { qualified } from './quote.js'

/** What a copy holds in the place of a password. The verifiers themselves stay out of the mirror. */
export const HIDDEN_PASSWORD = '********'

/** `name` is in SQL. */
export type ObjectAcl = Readonly<{ kind: 'database' | 'schema' | 'relation'; name: string; protection?: Protection }>

const NOTHING_TO_MAKE = { create: '', drop: '', oids: 0 }

/** Puts the roles before the drafts, and gives each schema, table and view its guard. */
export function withGuards(listing: Listing, objects: readonly CatalogObject[]): CatalogObject[] {
  const schemas = new Map(listing.schemas.map((name) => [`schema ${identifier(name)}`, name]))
  const guardOf = ({ key, table, dependent }: CatalogObject): ObjectAcl | undefined => {
    const [relation, schema] = [table ?? dependent?.view, schemas.get(key)]
    if (relation)
      return { kind: 'relation', name: qualified(relation), protection: ofRelation(listing, relation, table) }
    if (schema === undefined) return undefined
    return { kind: 'schema', name: identifier(schema), protection: protectionOf(listing, keyOfSchema(schema)) }
  }
  const database: ObjectAcl = { kind: 'database', name: '', protection: protectionOf(listing, DATABASE_KEY) }
  return [
    { key: 'roles', ...NOTHING_TO_MAKE, roles: shownRoles(listing) },
    { key: DATABASE_KEY, ...NOTHING_TO_MAKE, guard: database },
    ...objects.map((object) => ({ ...object, guard: guardOf(object) })),
  ]
}

function ofRelation(listing: Listing, relation: TableName, table?: TableDefinition): Protection | undefined {
  const original = table?.standsFor
  if (!original) return protectionOf(listing, keyOfRelation(relation), table)
  const current = listing.tables.find((one) => isSameTable(one, original))
  return current && original.as === 'version' ? pastProtection(listing, current, table) : undefined
}

function shownRoles(listing: Listing): Role[] {
  const roles = rolesOf(listing)
  return roles.all.map((role) => ({
    ...role,
    password: role.password && HIDDEN_PASSWORD,
    memberOf: role.memberOf.filter((membership) => roles.exists(membership.role)),
  }))
}
