import type { LiveFile } from '../live-entries.js'
import { isData } from '../live-files.js'
import { CONTENT } from '../manifest.js'
import type { Snapshot } from '../metadata.js'
import { type FileChange, isVector } from './file-change.js'
import { countRecords } from './manifest.js'

type File = LiveFile['file']

export function summaryOf(change: FileChange, removed: readonly File[], parent?: Snapshot): Record<string, string> {
  const added = change.added.map(({ file }) => file)
  const summary: Record<string, string> = { operation: operationOf(change, added, removed) }
  const [gained, lost] = [countsOf(added), countsOf(removed)]
  const isFresh = !parent || change.removed === 'all'
  for (const name of Object.keys(gained) as (keyof typeof gained)[]) {
    const verb = name === 'data-files' || name === 'records' ? 'deleted' : 'removed'
    if (gained[name] > 0) summary[`added-${name}`] = String(gained[name])
    if (lost[name] > 0) summary[`${verb}-${name}`] = String(lost[name])
    // A total that the parent did not keep cannot be carried on.
    const total = gained[name] + (isFresh ? 0 : Number(parent.summary?.[`total-${name}`]) - lost[name])
    if (total >= 0) summary[`total-${name}`] = String(total)
  }
  return summary
}

function operationOf({ isRewrite }: FileChange, added: readonly File[], removed: readonly File[]): string {
  if (isRewrite) return 'replace'
  if (removed.length === 0 && added.every(isData)) return 'append'
  return added.some(isData) ? 'overwrite' : 'delete'
}

type Count = 'data-files' | 'delete-files' | 'records' | 'position-deletes' | 'equality-deletes' | 'files-size'

function countsOf(files: readonly File[]): Record<Count, number> {
  const data = files.filter(isData)
  const recordsOf = (content: number): number => countRecords(files.filter((file) => file.content === content))
  const bytesOf = (file: File): number => (isVector(file) && file.content_size_in_bytes) || file.file_size_in_bytes
  return {
    'data-files': data.length,
    'delete-files': files.length - data.length,
    records: countRecords(data),
    'position-deletes': recordsOf(CONTENT.positionDeletes),
    'equality-deletes': recordsOf(CONTENT.equalityDeletes),
    'files-size': files.reduce((sum, file) => sum + bytesOf(file), 0),
  }
}
