import { SqlError } from '../../common/errors/index.js'

/** What may follow the `$` in the name of a metadata table. */
export const METADATA_TABLES = [
  'snapshots',
  'history',
  'refs',
  'properties',
  'manifests',
  'entries',
  'files',
  'data_files',
  'delete_files',
  'partitions',
  'column_stats',
] as const

export type MetadataTable = (typeof METADATA_TABLES)[number]

/** A partition field or a sort key. A sort key has an order. */
export type LayoutTerm = Readonly<{
  column: string
  transform: string
  order?: Readonly<{ descending: boolean; nullsFirst: boolean }>
}>

export type TableLayout = Readonly<{ partitionedBy: readonly LayoutTerm[]; sortedBy: readonly LayoutTerm[] }>

export function notIceberg(name: string): SqlError {
  return new SqlError('wrong_object_type', `"${name}" is not an Iceberg table`, {
    detail: 'Only Iceberg tables have earlier versions and metadata tables.',
  })
}
