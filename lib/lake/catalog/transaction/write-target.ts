import {
  currentFiles,
  currentSchema,
  currentSortOrder,
  fieldsOf,
  filesOf,
  isData,
  isVector,
  propertiesOf,
  specById,
  type TableMetadata,
  type TableState,
} from '../../iceberg/index.js'
import { type Table, withCompanionsHidden } from '../../table/index.js'
import type { TargetFile, WriteTarget } from './transaction.js'

/** `state` is the table as the transaction sees it, and `committed` the version that lies beneath. */
export function writeTarget(
  table: Table,
  state: TableState,
  committed: TableMetadata | undefined,
): Omit<WriteTarget, 'maintain'> {
  const { storage, root, metadata } = state
  const schema = currentSchema(metadata)
  const properties = propertiesOf(metadata)
  const fields = withCompanionsHidden(fieldsOf(metadata, schema), properties)
  return {
    table,
    metadata,
    formatVersion: metadata['format-version'],
    schema,
    fields,
    spec: specById(metadata, metadata['default-spec-id']),
    sortOrder: currentSortOrder(metadata),
    properties,
    storage,
    dataFolder: `${root}/data`,
    dataFiles: (signal) => dataFiles(state, committed, signal),
  }
}

async function dataFiles(
  state: TableState,
  committed: TableMetadata | undefined,
  signal: AbortSignal,
): Promise<Map<string, TargetFile>> {
  const { locate } = filesOf(state)
  const files = await currentFiles(state, signal)
  // The row ids and sequence numbers that an uncommitted snapshot hands out may yet go to another writer.
  const settled = committed ? await currentFiles({ ...state, metadata: committed }, signal) : []
  const lineage = new Map(settled.map((live) => [live.file.file_path, live]))
  const vectors = new Map(files.flatMap(({ file }) => (isVector(file) ? [[file.referenced_data_file, file]] : [])))
  const described = files
    .filter(({ file }) => isData(file))
    .map(({ file, spec }): [string, TargetFile] => {
      const [before, vector] = [lineage.get(file.file_path), vectors.get(file.file_path)]
      const target = {
        path: file.file_path,
        specId: spec['spec-id'],
        partition: file.partition,
        rows: file.record_count,
        bytes: file.file_size_in_bytes,
        firstRowId: before?.file.first_row_id ?? undefined,
        sequence: before?.sequence,
        vector: vector && {
          location: locate(vector.file_path),
          offset: vector.content_offset as number,
          length: vector.content_size_in_bytes as number,
        },
      }
      return [locate(file.file_path), target]
    })
  return new Map(described)
}
