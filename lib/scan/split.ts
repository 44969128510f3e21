import type { ScanFile, ScanPlan } from '../table/index.js'

/** Cuts a scan into pieces of about `targetBytes` that together give its rows. A large file is cut between row groups. */
export function splitScan(plan: ScanPlan, targetBytes: number): ScanPlan[] {
  const pieces: { files: ScanFile[]; bytes: number }[] = []
  for (const file of plan.files.flatMap((whole) => slicesOf(whole, targetBytes))) {
    const last = pieces.at(-1)
    const bytes = bytesOf(file)
    if (last && last.bytes + bytes <= targetBytes) {
      last.files.push(file)
      last.bytes += bytes
    } else pieces.push({ files: [file], bytes })
  }
  if (pieces.length <= 1) return [plan]
  return pieces.map(({ files, bytes }, i) => {
    const countedRows = i === 0 ? plan.countedRows : 0
    return { ...plan, files, bytes, countedRows, rows: files.reduce((sum, file) => sum + file.rows, countedRows) }
  })
}

function bytesOf({ source, rows, slice }: ScanFile): number {
  return slice ? Math.ceil((source.bytes * (slice.to - slice.from)) / rows) : source.bytes
}

function slicesOf(file: ScanFile, targetBytes: number): ScanFile[] {
  const count = Math.min(Math.ceil(file.source.bytes / targetBytes), file.rowGroups ?? file.rows)
  if (count <= 1 || file.slice || file.source.kind !== 'parquet') return [file]
  const edge = (i: number): number => Math.floor((file.rows * i) / count)
  return Array.from({ length: count }, (_, i) => ({ ...file, slice: { from: edge(i), to: edge(i + 1) } }))
}
