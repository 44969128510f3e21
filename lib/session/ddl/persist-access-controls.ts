// From how owners, grants and policies changed in a dry run to the warehouse's entries.
import { isDeepStrictEqual } from 'node:util'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { type Listing, REST_ID_PREFIX } from '../../lake/catalog/index.js'
import {
  ACCESS_CONTROLS,
  type AccessControl,
  DATABASE_KEY,
  keyOfRelation,
  keyOfSchema,
  type Policy,
} from '../../lake/metastore/index.js'
import { ADMINISTRATOR_ONLY, referenceTo, storedAccessControl } from '../../lake/privileges/index.js'
import { isSameTable, SYSTEM_SCHEMA, type TableDefinition, type TableName } from '../../lake/table/index.js'
import {
  DATABASE,
  type DryRun,
  type DryRunPolicy,
  type Guarded,
  isReservedSchema,
  TEMPORARY_SCHEMA,
} from '../../postgres/embedded/index.js'
import type { Entries } from './entries.js'

const find = ({ tables }: Listing, name: TableName): TableDefinition | undefined =>
  tables.find((table) => isSameTable(table, name))

/** `now` has the tables as the statement leaves them. */
export function persistAccessControls(entries: Entries, { guarded, schemas, relations }: DryRun, now: Listing): void {
  const set = (key: string, access?: AccessControl): void => entries.add(ACCESS_CONTROLS.set(key, access))
  const isDropped = (name: TableName): boolean =>
    relations.some(({ before, after }) => before && !after && isSameTable(before, name))
  // An earlier holder of the name may have gone without its entry.
  for (const { before, after } of schemas) if (after && !before) set(keyOfSchema(after.name))
  for (const { before, after } of relations) {
    if (after && !(before && isSameTable(before, after))) set(keyOfRelation(after))
  }
  for (const { before, after } of guarded) {
    const oldKey = before && keyOf(before, entries.basis)
    // An entry that outlives its table applies to no other, and a REST catalog's drop cannot change the metastore too.
    const isLeft =
      before?.kind === 'table' && isDropped(before) && find(entries.basis, before)?.id?.startsWith(REST_ID_PREFIX)
    if (oldKey && !isLeft) set(oldKey)
    if (!after) continue
    const earlier = oldKey ? storedAccessControl(entries.basis, oldKey) : undefined
    const access = accessControlFrom(after, now, (policy) => unchanged(policy, before, earlier))
    const key = keyOf(after, now)
    const isImplied = isDeepStrictEqual(access, ADMINISTRATOR_ONLY) && key !== keyOfSchema('public')
    set(key, isImplied ? undefined : access)
  }
}

function keyOf({ kind, schema, name }: Guarded, listing: Listing): string {
  if (isReservedSchema(schema) || schema === SYSTEM_SCHEMA) {
    throw new SqlError('insufficient_privilege', `permission denied: "${schema}" is a system schema`)
  }
  if (kind === 'database' && name !== DATABASE) throw notSupported(`changing database "${name}"`)
  if (kind === 'database') return DATABASE_KEY
  if (kind === 'schema') return keyOfSchema(schema)
  const table = kind === 'table' ? find(listing, { schema, name }) : { schema, name }
  if (table) return keyOfRelation(table)
  // Without an identity, there is nothing to tie its privileges to.
  throw (
    listing.unreadable.find((one) => isSameTable(one, { schema, name }))?.error ?? notSupported(`changing "${name}"`)
  )
}

/** The stand-in of a broken policy has expressions of its own, which must not replace the policy's. */
function unchanged(policy: DryRunPolicy, before?: Guarded, earlier?: AccessControl): Policy | undefined {
  const was = before?.policies?.find(({ oid }) => oid === policy.oid)
  const isSame = was && was.using === policy.using && was.check === policy.check
  return isSame ? earlier?.policies?.find(({ name }) => name === was.name) : undefined
}

function accessControlFrom(
  { kind, schema, name, columns, policies, ...rest }: Guarded,
  listing: Listing,
  storedFor: (policy: DryRunPolicy) => Policy | undefined,
): AccessControl {
  const table = kind === 'table' ? find(listing, { schema, name }) : undefined
  const kept = (policy: DryRunPolicy): Policy => {
    const { using, check, reads } = storedFor(policy) ?? {
      ...policy,
      reads: readsOf(policy, { schema, name }, listing),
    }
    const { permissive, command, roles } = policy
    return { name: policy.name, permissive, command, roles, using, check, reads }
  }
  return {
    ...rest,
    ...(columns && {
      columns: columns.map((column) => ({ ...column, ...(table && referenceTo(table, column.name)) })),
    }),
    ...(policies && { policies: policies.map(kept) }),
  }
}

function readsOf({ reads }: DryRunPolicy, own: TableName, listing: Listing): Policy['reads'] {
  return reads.flatMap(({ column, ...name }) => {
    if (name.schema === TEMPORARY_SCHEMA && own.schema !== TEMPORARY_SCHEMA) {
      throw notSupported('a policy that reads a temporary relation')
    }
    const table = find(listing, name)
    if (!table?.id) return []
    const other = isSameTable(name, own) ? undefined : { ...name, id: table.id }
    return { table: other, column: column === undefined ? undefined : referenceTo(table, column) }
  })
}
