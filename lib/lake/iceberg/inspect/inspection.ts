import {
  type Inspection,
  type LayoutTerm,
  type MetadataTable,
  suppliedTable,
  type Table,
  type TableLayout,
  type TableName,
} from '../../table/index.js'
import { CONTENT } from '../manifest.js'
import { currentSortOrder, specById } from '../metadata.js'
import { columnFigures, columnStats } from './column-stats.js'
import { entries, files } from './files.js'
import { manifests } from './manifests.js'
import { partitions } from './partitions.js'
import { history, properties, refs, snapshots } from './snapshots.js'
import { type InspectedRows, type InspectedTable, namedLeaves } from './subject.js'

export type TableMaker = (name: TableName, subject: InspectedTable) => Table

export function maker<Item>(contents: (subject: InspectedTable) => InspectedRows<Item>): TableMaker {
  return (name, subject) => suppliedTable({ ...name, ...contents(subject) })
}

export const MAKERS: Readonly<Record<MetadataTable, TableMaker>> = {
  snapshots: maker(snapshots),
  history: maker(history),
  refs: maker(refs),
  properties: maker(properties),
  manifests: maker(manifests),
  entries: maker(entries),
  files: maker((subject) => files(subject, () => true)),
  data_files: maker((subject) => files(subject, (content) => content === CONTENT.data)),
  delete_files: maker((subject) => files(subject, (content) => content !== CONTENT.data)),
  partitions: maker(partitions),
  column_stats: maker(columnStats),
}

export function inspectionOf({ schema, name }: TableName, subject: () => InspectedTable): Inspection {
  return {
    metadataTable: (kind) => MAKERS[kind]({ schema, name: `${name}$${kind}` }, subject()),
    layout: () => layoutOf(subject()),
    columnFigures: (signal) => columnFigures(subject(), signal),
  }
}

function layoutOf({ metadata, fields }: InspectedTable): TableLayout {
  const names = new Map(namedLeaves(fields).map(({ id, name }) => [id, name]))
  const termOf = (field: Readonly<{ 'source-id'?: number; transform: string }>): LayoutTerm[] => {
    const column = names.get(field['source-id'])
    return column === undefined || field.transform === 'void' ? [] : [{ column, transform: field.transform }]
  }
  return {
    partitionedBy: specById(metadata, metadata['default-spec-id']).fields.flatMap(termOf),
    sortedBy: currentSortOrder(metadata).fields.flatMap((field) => {
      const order = { descending: field.direction === 'desc', nullsFirst: field['null-order'] === 'nulls-first' }
      return termOf(field).map((term) => ({ ...term, order }))
    }),
  }
}
