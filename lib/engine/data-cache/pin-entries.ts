// Converts the condition of SET CACHED to the form that the metastore keeps, and back.

import type { Datum } from '../../common/types/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import {
  CACHED_TABLES,
  type EntryChange,
  keyOfCachedTable,
  type StoredDatum,
  type StoredPredicate,
} from '../../lake/metastore/index.js'
import { EVERY_ROW, type Predicate, type TableDefinition } from '../../lake/table/index.js'

/** The change that pins the files that may pass the filter. Without a filter it unpins the table. */
export function pinChange(table: TableDefinition, filter: Predicate | undefined): EntryChange {
  return CACHED_TABLES.set(keyOfCachedTable(table), filter && toStored(filter, table))
}

/** Each table that is SET CACHED, with its condition. */
export function pinnedTables(
  listing: Listing,
): Readonly<{ definition: TableDefinition; condition: StoredPredicate }>[] {
  return listing.tables.flatMap((definition) => {
    const condition = CACHED_TABLES.get(listing, keyOfCachedTable(definition))
    return condition ? { definition, condition } : []
  })
}

/** A test of a column that has been dropped keeps everything. */
export function pinFilter(stored: StoredPredicate, table: TableDefinition): Predicate {
  if ('operands' in stored) return { kind: stored.kind, operands: stored.operands.map((one) => pinFilter(one, table)) }
  const column = table.columns.find(({ name }, i) => (table.fieldIds?.[i] ?? name) === stored.column)?.name
  if (column === undefined) return EVERY_ROW
  if (stored.kind === 'compare') return { ...stored, column, value: decode(stored.value) }
  return stored.kind === 'in' ? { ...stored, column, values: stored.values.map(decode) } : { ...stored, column }
}

function toStored(filter: Predicate, table: TableDefinition): StoredPredicate {
  if ('operands' in filter) return { kind: filter.kind, operands: filter.operands.map((one) => toStored(one, table)) }
  const column = table.fieldIds?.[table.columns.findIndex(({ name }) => name === filter.column)] ?? filter.column
  if (filter.kind === 'compare') return { ...filter, column, value: encode(filter.value) }
  return filter.kind === 'in' ? { ...filter, column, values: filter.values.map(encode) } : { ...filter, column }
}

function encode(value: Datum): StoredDatum {
  if (typeof value === 'bigint') return { bigint: String(value) }
  if (typeof value === 'number') return { number: String(value) }
  if (value instanceof Uint8Array) return { hex: Buffer.from(value).toString('hex') }
  return typeof value === 'object' ? null : value
}

function decode(stored: StoredDatum): Datum {
  if (typeof stored !== 'object' || stored === null) return stored
  if ('bigint' in stored) return BigInt(stored.bigint)
  return 'number' in stored ? Number(stored.number) : Buffer.from(stored.hex, 'hex')
}
