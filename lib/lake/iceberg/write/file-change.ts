import { POSITION_DELETE } from '../../table/index.js'
import { isUnpartitioned, type LiveFile, partitionKey } from '../live-entries.js'
import { isData } from '../live-files.js'
import { CONTENT, type DataFile } from '../manifest.js'
import type { NewFile, Write } from './changes.js'

/** The net effect of some writes, which one snapshot records. */
export type FileChange = Readonly<{
  added: readonly NewFile[]
  /** Data files of the parent snapshot, by path; or everything in it. */
  removed: ReadonlySet<string> | 'all'
  /** The rows stay the same. */
  isRewrite: boolean
}>

type FileKind = Pick<DataFile, 'content' | 'file_format' | 'referenced_data_file'>

export const isVector = (file: FileKind): boolean =>
  file.content === CONTENT.positionDeletes && file.file_format.toLowerCase() === 'puffin'

/** The one data file that a delete file is for, if there is just one. */
export function referencedBy(live: LiveFile): string | undefined {
  if (live.file.content !== CONTENT.positionDeletes) return undefined
  const { lower, upper } = live.metricsOf(POSITION_DELETE.path.id)
  return live.file.referenced_data_file ?? (lower && upper?.equals(lower) ? lower.toString() : undefined)
}

const vectoredFiles = (added: readonly NewFile[]): string[] =>
  added.flatMap(({ file }) => (isVector(file) && file.referenced_data_file) || [])

/** Position deletes reach the data files of their own snapshot, so any series of writes fits in one. */
export function netChange(writes: readonly Write[]): FileChange {
  const start = writes.findLastIndex(({ kind }) => kind === 'overwrite')
  const removed = new Set<string>()
  let added: NewFile[] = []
  for (const write of writes.slice(Math.max(start, 0))) {
    if ('removed' in write) {
      const gone = new Set(write.removed)
      const superseded = new Set([...gone, ...vectoredFiles(write.added)])
      const own = new Set(added.map(({ file }) => file.file_path))
      for (const path of gone) if (!own.has(path)) removed.add(path)
      added = added.filter(({ file }) => !gone.has(file.file_path) && !superseded.has(file.referenced_data_file ?? ''))
    }
    for (const file of write.added) added.push(file)
  }
  return { added, removed: start < 0 ? removed : 'all', isRewrite: writes.every(({ kind }) => kind === 'rewrite') }
}

export const isAppend = ({ added, removed, isRewrite }: FileChange): boolean =>
  !isRewrite && removed !== 'all' && removed.size === 0 && added.every(({ file }) => isData(file))

/** Which of the parent snapshot's files go: those that are named, and the deletes that then delete nothing. */
export function removedBy({ added, removed }: FileChange, files: readonly LiveFile[]): Set<LiveFile> {
  if (removed === 'all') return new Set(files)
  const superseded = new Set([...removed, ...vectoredFiles(added)])
  const oldest = new Map<string | undefined, number>()
  for (const live of files.filter(({ file }) => isData(file) && !removed.has(file.file_path))) {
    for (const scope of [partitionKey(live), undefined]) {
      oldest.set(scope, Math.min(live.sequence, oldest.get(scope) ?? live.sequence))
    }
  }
  const goes = (live: LiveFile): boolean => {
    if (isData(live.file)) return removed.has(live.file.file_path)
    const referenced = referencedBy(live)
    if (referenced !== undefined) return superseded.has(referenced)
    const reach = live.file.content === CONTENT.equalityDeletes ? live.sequence - 1 : live.sequence
    return (oldest.get(isUnpartitioned(live) ? undefined : partitionKey(live)) ?? Number.POSITIVE_INFINITY) > reach
  }
  return new Set(files.filter(goes))
}
