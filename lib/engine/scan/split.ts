import { deletesFor, rowsIn, type ScanFile, type ScanPlan } from '../../lake/table/index.js'

/**
 * Cuts a scan into pieces of about `targetBytes` that together give its rows. A large file is cut between row groups, and
 * a small one counts as `leastFileBytes`.
 */
export function splitScan(plan: ScanPlan, targetBytes: number, leastFileBytes = 0): ScanPlan[] {
  const pieces: { files: ScanFile[]; bytes: number }[] = []
  for (const file of plan.files.flatMap((whole) => slicesOf(whole, targetBytes))) {
    const last = pieces.at(-1)
    const bytes = Math.max(bytesOf(file), leastFileBytes)
    if (last && last.bytes + bytes <= targetBytes) {
      last.files.push(file)
      last.bytes += bytes
    } else pieces.push({ files: [file], bytes })
  }
  if (pieces.length <= 1) return [plan]
  return pieces.map(({ files, bytes }, i) => {
    const countedRows = i === 0 ? plan.countedRows : 0
    const rows = rowsIn(files)
    const deletes = deletesFor(files, plan.deletes)
    const supplied = i === 0 ? {} : { suppliedRows: undefined, suppliedFiles: undefined }
    return {
      ...plan,
      ...supplied,
      files,
      deletes,
      bytes,
      countedRows,
      rows: rows === undefined ? undefined : rows + countedRows,
    }
  })
}

/** A slice has its share of the file's. */
export function bytesOf({ source, rows, slice }: ScanFile): number {
  return slice && rows ? Math.ceil((source.bytes * (slice.to - slice.from)) / rows) : source.bytes
}

function slicesOf(file: ScanFile, targetBytes: number): ScanFile[] {
  const { source, rows = 0, rowGroups = rows } = file
  const { from, to } = file.slice ?? { from: 0, to: rows }
  const count = Math.min(Math.ceil(bytesOf(file) / targetBytes), Math.ceil((rowGroups * (to - from)) / (rows || 1)))
  if (count <= 1 || source.kind !== 'parquet') return [file]
  const edge = (i: number): number => from + Math.floor(((to - from) * i) / count)
  return Array.from({ length: count }, (_, i) => ({ ...file, slice: { from: edge(i), to: edge(i + 1) } }))
}
