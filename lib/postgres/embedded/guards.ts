// The roles and privileges of a listing, as parts of a catalog snapshot.

import { identifier } from '../../common/types/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import { type AccessControl, DATABASE_KEY, keyOfRelation, keyOfSchema } from '../../lake/metastore/index.js'
import { accessControlOf, pastAccessControl, type Role, rolesOf } from '../../lake/privileges/index.js'
import { isSameTable, type TableDefinition, type TableName } from '../../lake/table/index.js'
import type { CatalogObject } from './object-definition.js'
import { qualified } from './quote.js'

/** What an instance holds in the place of a password. The verifiers never reach the embedded PostgreSQL. */
export const HIDDEN_PASSWORD = '********'

/** `name` is in SQL. */
export type ObjectAcl = Readonly<{ kind: 'database' | 'schema' | 'relation'; name: string; access?: AccessControl }>

const NOTHING_TO_MAKE = { create: '', drop: '', oids: 0 }

/** Puts the roles before the other objects, and gives each schema, table and view its guard. */
export function withGuards(listing: Listing, objects: readonly CatalogObject[]): CatalogObject[] {
  const schemas = new Map(listing.schemas.map((name) => [`schema ${identifier(name)}`, name]))
  const guardOf = ({ key, table, dependent }: CatalogObject): ObjectAcl | undefined => {
    const [relation, schema] = [table ?? dependent?.view, schemas.get(key)]
    if (relation) return { kind: 'relation', name: qualified(relation), access: ofRelation(listing, relation, table) }
    if (schema === undefined) return undefined
    return { kind: 'schema', name: identifier(schema), access: accessControlOf(listing, keyOfSchema(schema)) }
  }
  const database: ObjectAcl = { kind: 'database', name: '', access: accessControlOf(listing, DATABASE_KEY) }
  return [
    { key: 'roles', ...NOTHING_TO_MAKE, roles: shownRoles(listing) },
    { key: DATABASE_KEY, ...NOTHING_TO_MAKE, guard: database },
    ...objects.map((object) => ({ ...object, guard: guardOf(object) })),
  ]
}

function ofRelation(listing: Listing, relation: TableName, table?: TableDefinition): AccessControl | undefined {
  const original = table?.standsFor
  if (!original) return accessControlOf(listing, keyOfRelation(relation), table)
  const current = listing.tables.find((one) => isSameTable(one, original))
  return current && original.as === 'version' ? pastAccessControl(listing, current, table) : undefined
}

function shownRoles(listing: Listing): Role[] {
  const roles = rolesOf(listing)
  return roles.all.map((role) => ({
    ...role,
    password: role.password && HIDDEN_PASSWORD,
    memberOf: role.memberOf.filter((membership) => roles.exists(membership.role)),
  }))
}
