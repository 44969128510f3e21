import { type Inspection, type InventoryFile, KEEP_ALL, type Provenance } from '../table/index.js'
import { type LiveFile, partitionKey } from './live-entries.js'
import { isData, liveFiles, type TableFiles } from './live-files.js'
import type { Snapshot } from './metadata.js'
import { inBatches } from './pacing.js'

export function provenanceOf(files: () => TableFiles, snapshot: Snapshot | undefined, table: Inspection): Provenance {
  return {
    snapshot: snapshot && String(snapshot['snapshot-id']),
    partitionedBy: () => table.layout().partitionedBy,
    async inventory(signal): Promise<InventoryFile[]> {
      const live = snapshot ? await liveFiles(files(), snapshot, KEEP_ALL, signal) : []
      return inBatches(live, (batch) => batch.filter(({ file }) => isData(file)).map(described))
    },
  }
}

function described(live: LiveFile): InventoryFile {
  const { location, file, hasMetrics } = live
  return {
    location,
    bytes: file.file_size_in_bytes,
    partition: partitionKey(live),
    hasStatistics: file.record_count >= 0 && hasMetrics,
  }
}
