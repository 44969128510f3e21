import type { WrittenFiles } from '../../engine/file-writer/index.js'
import type { FileLayout } from './file-layout.js'
import {
  type BatchRows,
  type FileRows,
  type RecordRows,
  writeBatchRows,
  writeFileRows,
  writeRecordRows,
} from './given-rows.js'
import { type CopyRows, type PlanRows, writeCopyRows, writePlanRows } from './statement-rows.js'

/** Where the rows of a write come from. The first two are a running statement's, and the others need no session. */
export type WriteSource = PlanRows | CopyRows | BatchRows | FileRows | RecordRows

/** Has a worker write the rows to files in the layout's scratch folder. */
export function writeRows(source: WriteSource, layout: FileLayout, signal: AbortSignal): Promise<WrittenFiles> {
  switch (source.kind) {
    case 'plan':
      return writePlanRows(source, layout, signal)
    case 'copy':
      return writeCopyRows(source, layout)
    case 'batches':
      return writeBatchRows(source, layout, signal)
    case 'files':
      return writeFileRows(source, layout, signal)
    case 'records':
      return writeRecordRows(source, layout, signal)
  }
}
