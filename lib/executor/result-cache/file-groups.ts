// A group of files is made when its partial result is first computed, and lasts for as long as none of its files changes.
import { deletesFor, LOCATORS, locatorColumn, type ScanFile, type ScanPlan, scanOf } from '../../lake/table/index.js'
import type { PartialResult } from './partial-store.js'
import { fileDigests } from './scans.js'

/** A table that is scanned afresh makes about this many groups. */
const USUAL_GROUPS = 8
/** Every append adds a group. Past this many, the small ones are scanned again to make larger ones. */
const MAX_GROUPS = 64

export type FileGroup = Readonly<{ files: ScanFile[]; digests: string[] }>

export type Grouping = Readonly<{ kept: readonly PartialResult[]; missing: readonly FileGroup[] }>

/** Sorts a scan's files into those that earlier partial results still cover, and new groups of the others. */
export function regroup(scan: ScanPlan, earlier: readonly PartialResult[], leastBytes: number): Grouping {
  const digests = fileDigests(scan)
  const sizes = new Map(scan.files.map(({ source }, i) => [digests[i], source.bytes]))
  const target = Math.max(leastBytes, scan.bytes / USUAL_GROUPS)
  const isLarge = ({ files }: PartialResult): boolean =>
    files.reduce((sum, digest) => sum + (sizes.get(digest) ?? 0), 0) >= target / 2
  const intact = earlier.filter(({ files }) => files.every((digest) => sizes.has(digest)))
  const kept = intact.length > MAX_GROUPS ? intact.filter(isLarge) : intact
  const covered = new Set(kept.flatMap(({ files }) => files))
  const missing: FileGroup[] = []
  let room = 0
  for (const [i, file] of scan.files.entries()) {
    const digest = digests[i] as string
    if (covered.has(digest)) continue
    if (room <= 0) {
      missing.push({ files: [], digests: [] })
      room = target
    }
    missing.at(-1)?.files.push(file)
    missing.at(-1)?.digests.push(digest)
    room -= file.source.bytes
  }
  return { kept, missing }
}

/** A table can list a file twice, and a group could not say which of the two it holds. */
export const hasRepeatedFiles = (scan: ScanPlan): boolean => new Set(fileDigests(scan)).size < scan.files.length

/** The magnitudes stay the whole scan's, so that every numeric has the form that it has in the query that is not split. */
export function scanOfFiles(scan: ScanPlan, files: readonly ScanFile[]): ScanPlan {
  return { ...scan, ...scanOf(files, 1), deletes: deletesFor(files, scan.deletes) }
}

/** A scan of some groups with one more column: the number of a row's group, counted from `first`. */
export function scanOfGroups(scan: ScanPlan, groups: readonly FileGroup[], first = 0): ScanPlan {
  const tag = LOCATORS.file
  const files = groups.flatMap((group, i) =>
    group.files.map((file) => ({ ...file, constants: new Map(file.constants).set(tag.id, BigInt(first + i)) })),
  )
  return {
    ...scanOfFiles(scan, files),
    columns: [...scan.columns, locatorColumn(tag)],
    fields: [...scan.fields, tag],
    magnitudes: [...scan.magnitudes, undefined],
  }
}
