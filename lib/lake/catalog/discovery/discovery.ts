import { isDeepStrictEqual } from 'node:util'
import { type SqlError, toSqlError } from '../../../common/errors/index.js'
import { readMetadata } from '../../iceberg/index.js'
import type { MetastoreContents, MetastoreVersion } from '../../metastore/index.js'
import type { Storage } from '../../storage/index.js'
import { distinctNames, type TableDefinition, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { keyOf } from '../store.js'
import { DEFAULT_SCHEMA, type TablePlace, type WarehouseLayout } from './layout.js'
import { findHandle, type TableHandle } from './table-source.js'

/** What was found at a place. `key` is its location within the warehouse, and `name` what its folder calls it. */
export type DiscoveredTable = Readonly<{ key: string; name: TableName; place: TablePlace }> &
  (TableDescription | Readonly<{ error: SqlError }>)

export type TableDescription = Readonly<{
  handle: TableHandle
  definition: TableDefinition
  uuid: string | undefined
}>

/** A table of the warehouse: a finding with the name that clients see. */
export type IdentifiedTable = DiscoveredTable & Readonly<{ id: string }>

/** The folders and the document of a warehouse, seen together. */
export type Discovery = Readonly<{
  schemas: WarehouseLayout['schemas']
  findings: ReadonlyMap<string, DiscoveredTable>
  version: MetastoreVersion
  listing: Listing
  members: ReadonlyMap<string, IdentifiedTable>
}>

/** The place is part of it because a copy of a table's folder has the same UUID. */
export const tableId = (key: string, uuid: string | undefined): string => (uuid ? `${uuid}@${key}` : key)

/** Undefined for a folder without data. A table that is as it was `before` is not read again. */
export async function examine(
  storage: Storage,
  found: Pick<DiscoveredTable, 'key' | 'name' | 'place'>,
  before: DiscoveredTable | undefined,
): Promise<DiscoveredTable | undefined> {
  try {
    const handle = await findHandle(storage, found.place)
    if (!handle) return undefined
    const isSame = before && 'handle' in before && before.handle.fingerprint === handle.fingerprint
    if (isSame) return { ...before, ...found }
    const uuid = handle.file && ((await readMetadata(storage, handle.file))['table-uuid'] ?? undefined)
    return { ...found, handle, uuid, definition: (await handle.open(found.name)).definition }
  } catch (thrown) {
    const error = toSqlError(thrown)
    return {
      ...found,
      error: before && 'error' in before && before.error.message === error.message ? before.error : error,
    }
  }
}

/** Whatever equals its part of the survey `before` is that very object. */
export function discoveryOf(
  seen: Pick<Discovery, 'schemas' | 'findings' | 'version'>,
  before: Discovery | undefined,
): Discovery {
  const { contents } = seen.version
  const members = named([...seen.findings.values()], contents).map(([finding, name]): IdentifiedTable => {
    if ('error' in finding) return { ...finding, name, id: tableId(finding.key, undefined) }
    const id = tableId(finding.key, finding.uuid)
    const definition = { ...finding.definition, ...name, id }
    const old = before?.members.get(keyOf(name))
    const isSame = old && 'definition' in old && isDeepStrictEqual(old.definition, definition)
    return { ...finding, name, id, definition: isSame ? old.definition : definition }
  })
  const folders = seen.schemas.filter(({ name, isMarked }) => !isMarked && !contents.schemas.get(name)?.dropped)
  const declared = [...contents.schemas].flatMap(([name, { dropped }]) => (dropped ? [] : name))
  const inUse = members.map(({ name }) => name.schema)
  const listing: Listing = {
    schemas: [...new Set([DEFAULT_SCHEMA, ...folders.map(({ name }) => name), ...declared, ...inUse])],
    tables: members.flatMap((member) => ('error' in member ? [] : [member.definition])),
    unreadable: members.flatMap((member) => ('error' in member ? [{ ...member.name, error: member.error }] : [])),
    sections: before ? contents.sections.reusing(before.listing.sections) : contents.sections,
  }
  return {
    ...seen,
    listing: before && isDeepStrictEqual(before.listing, listing) ? before.listing : listing,
    members: new Map(members.map((member) => [keyOf(member.name), member])),
  }
}

/** The findings that are tables, with distinct names. A name from the document comes before that of a folder. */
function named(findings: readonly DiscoveredTable[], contents: MetastoreContents): [DiscoveredTable, TableName][] {
  const schemas = new Map<string, { finding: DiscoveredTable; name: string; isRecorded: boolean }[]>()
  for (const finding of findings) {
    const recorded = contents.tables.get(finding.key)
    // An entry is about one table, and not about another that some other engine has made in its place.
    const entry = 'error' in finding || recorded?.uuid === finding.uuid ? recorded : undefined
    if (entry ? entry.dropped : finding.place.kind === 'iceberg' && finding.place.isClaimed) continue
    const { schema, name } = entry ?? finding.name
    if (!schemas.has(schema)) schemas.set(schema, [])
    schemas.get(schema)?.push({ finding, name, isRecorded: entry !== undefined })
  }
  return [...schemas].flatMap(([schema, tables]) => {
    const ranked = tables.sort((a, b) => Number(b.isRecorded) - Number(a.isRecorded))
    const names = distinctNames(ranked.map(({ name }) => name))
    return ranked.map(({ finding }, i): [DiscoveredTable, TableName] => [finding, { schema, name: names[i] as string }])
  })
}
