import type { Cell, StoredType, SuppliedColumn } from '../../table/index.js'
import { manifestsOf } from '../live-files.js'
import { MANIFEST_CONTENT, type ManifestFile } from '../manifest.js'
import { specById, type TableMetadata } from '../metadata.js'
import { decodeValue } from '../single-value.js'
import { partitionText } from './human-text.js'
import { transformsOf } from './partition-fields.js'
import {
  BOOLEAN,
  column,
  INT,
  type InspectedRows,
  type InspectedTable,
  LONG,
  listOf,
  property,
  TEXT,
} from './subject.js'

const STATES = ['added', 'existing', 'deleted'] as const

const SUMMARY: StoredType = {
  kind: 'struct',
  fields: [
    { name: 'contains_null', type: BOOLEAN },
    { name: 'contains_nan', type: BOOLEAN },
    { name: 'lower_bound', type: TEXT },
    { name: 'upper_bound', type: TEXT },
  ],
}

export const manifestsIn = async (subject: InspectedTable): Promise<readonly ManifestFile[]> =>
  subject.snapshot ? manifestsOf(subject, subject.snapshot) : []

const contentOf = ({ content }: ManifestFile): number => content ?? MANIFEST_CONTENT.data

export function manifests(subject: InspectedTable): InspectedRows<ManifestFile> {
  const counts = (kind: string, content: number): SuppliedColumn<ManifestFile>[] =>
    STATES.map((state) =>
      column(`${state}_${kind}_files_count`, INT, (one) =>
        contentOf(one) === content ? one[`${state}_files_count`] : 0,
      ),
    )
  return {
    items: () => manifestsIn(subject),
    columns: [
      column('content', INT, contentOf),
      column('path', TEXT, (one) => one.manifest_path),
      column('length', LONG, (one) => one.manifest_length),
      property('partition_spec_id', INT),
      property('added_snapshot_id', LONG),
      ...counts('data', MANIFEST_CONTENT.data),
      ...counts('delete', MANIFEST_CONTENT.deletes),
      summaries('partition_summaries', subject.metadata),
    ],
  }
}

/** The same rows, under the names that the specification gives them in a manifest list. */
export function manifestList(subject: InspectedTable): InspectedRows<ManifestFile> {
  return {
    items: () => manifestsIn(subject),
    columns: [
      property('manifest_path', TEXT),
      property('manifest_length', LONG),
      property('partition_spec_id', INT),
      column('content', INT, contentOf),
      column('sequence_number', LONG, (one) => one.sequence_number ?? 0),
      column('min_sequence_number', LONG, (one) => one.min_sequence_number ?? 0),
      property('added_snapshot_id', LONG),
      ...STATES.map((state) => property(`${state}_files_count`, INT)),
      ...STATES.map((state) => property(`${state}_rows_count`, LONG)),
      summaries('partitions', subject.metadata),
    ],
  }
}

function summaries(name: string, metadata: TableMetadata): SuppliedColumn<ManifestFile> {
  const transformIn = transformsOf(metadata)
  return column(name, listOf(SUMMARY), ({ partitions, partition_spec_id: specId }) =>
    partitions?.map((summary, i) => {
      const field = specById(metadata, specId).fields[i]
      const transform = field && transformIn(field)
      const bound = (bytes: Buffer | null | undefined): Cell => {
        const value = bytes && transform ? decodeValue(bytes, transform.resultType) : undefined
        return transform && value !== undefined ? partitionText(value, transform) : null
      }
      return [summary.contains_null, summary.contains_nan, bound(summary.lower_bound), bound(summary.upper_bound)]
    }),
  )
}
