// A view that SQL made has no Iceberg metadata, and no identity but its name.
import { createHash } from 'node:crypto'
import { type IcebergField, type IcebergType, LAST_ADDED, withFreshIds } from '../../lake/iceberg/index.js'
import { keyOfName } from '../../lake/metastore/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import { type Attribute, levelsOf } from '../../postgres/embedded/index.js'
import { icebergTypeOf } from '../../session/ddl/index.js'
import { type CatalogRequest, transact } from './call.js'
import type { ViewUpdate } from './view-metadata.js'

/** Of version 8, which is free in form. */
export function uuidOf(name: TableName): string {
  const hash = createHash('sha256').update(keyOfName(name)).digest('hex')
  return hash.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')
}

/** A view can have columns that no table can, such as intervals. */
function typeOf(column: Attribute): IcebergType {
  try {
    return icebergTypeOf(column)
  } catch {
    return 'string'
  }
}

async function fieldsOfView(call: CatalogRequest, view: TableName): Promise<IcebergField[]> {
  const { relations } = await transact({ ...call, role: FIRST_ROLE }, (transaction) =>
    transaction.dryRun({ kind: 'describe-view', name: view }),
  )
  const columns = relations.find(({ before }) => before && isSameTable(before, view))?.before?.attributes ?? []
  const fields = columns.map((one) => ({ id: 0, name: one.name, required: false, type: typeOf(one), doc: one.comment }))
  let lastId = 0
  return [...withFreshIds({ type: 'struct', fields }, () => ++lastId).fields]
}

/** The updates that would create its like. */
export async function updatesOf(call: CatalogRequest, name: TableName, sql: string): Promise<ViewUpdate[]> {
  const version = {
    'version-id': 1,
    'timestamp-ms': 0,
    'schema-id': LAST_ADDED,
    summary: { 'engine-name': 'lakewire' },
    representations: [{ type: 'sql' as const, sql, dialect: 'postgresql' }],
    'default-namespace': [...levelsOf(call.inventory.listing, name.schema)],
  }
  return [
    { action: 'add-schema', schema: { 'schema-id': 0, fields: await fieldsOfView(call, name) } },
    { action: 'add-view-version', 'view-version': version },
    { action: 'set-current-view-version', 'view-version-id': LAST_ADDED },
  ]
}
