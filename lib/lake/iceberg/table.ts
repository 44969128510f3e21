import type { Storage } from '../storage/index.js'
import { type ScanPlan, type Table, TableColumns, type TableName, type TableVersion } from '../table/index.js'
import { writeDefaultsOf } from './defaults.js'
import { inspectionOf } from './inspect/inspection.js'
import { propertiesOf, type TableMetadata } from './metadata.js'
import { boundsIn, planScan } from './plan-scan.js'
import { provenanceOf } from './provenance.js'
import { publishedSnapshot } from './published.js'
import { relocator } from './relocation.js'
import { fieldsOf } from './schema.js'
import { distinctCounts } from './statistics.js'
import { pinVersion } from './versions.js'

/** An Iceberg table as a catalog found it. `root` is the folder that it is in now. */
export type LoadedTable = Readonly<{
  storage: Storage
  name: TableName
  root: string
  metadata: TableMetadata
  isRegistered?: boolean
  /** Whether it is in the warehouse under this name, as everyone sees it. */
  isPublished?: boolean
}>

export function icebergTable({ name, ...loaded }: LoadedTable, version?: TableVersion): Table {
  const { metadata } = loaded
  const { snapshot, schema } = pinVersion(metadata, name.name, version)
  const table = new TableColumns(fieldsOf(metadata, schema), propertiesOf(metadata))
  const comment = metadata.properties?.comment
  const rows = snapshot ? Number(snapshot.summary?.['total-records']) : 0
  const deletedRows = Number(snapshot?.summary?.['total-position-deletes'])
  const bytes = snapshot ? Number(snapshot.summary?.['total-files-size']) : 0
  let counts: Map<number, number> | undefined
  const subject: Parameters<typeof inspectionOf>[1] = () => ({
    ...loaded,
    snapshot,
    fields: table.fields,
    locate: relocator(metadata, loaded.root, loaded.isRegistered),
  })
  const inspection = inspectionOf(name, subject)
  return {
    definition: {
      ...name,
      columns: table.columns,
      properties: { ...writeDefaultsOf(schema), ...propertiesOf(metadata) },
      fieldIds: table.fields.map(({ id }) => id as number),
      ...(typeof comment === 'string' && comment ? { comment } : {}),
      ...(rows >= 0 ? { estimatedRows: rows } : {}),
      ...(deletedRows > 0 ? { deletedRows } : {}),
      ...(Number.isSafeInteger(bytes) ? { bytes } : {}),
    },
    inspection,
    provenance: provenanceOf(subject, snapshot, inspection),
    async planScan(request, signal): Promise<ScanPlan> {
      const published =
        loaded.isPublished && snapshot ? publishedSnapshot(name, loaded.root, metadata, snapshot) : undefined
      return planScan({ ...loaded, snapshot, table, published }, request, signal)
    },
    boundsIn,
    distinctCounts: () => (counts ??= distinctCounts(metadata, snapshot)),
  }
}
