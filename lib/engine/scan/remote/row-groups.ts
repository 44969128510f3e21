import type { Chunk } from '../../../lake/formats/index.js'
import {
  type Field,
  hasNanos,
  mightMatch,
  type ScanFile,
  type ScanPlan,
  type StoredType,
} from '../../../lake/table/index.js'
import { positionIn } from '../projection.js'
import type { SparseCopy } from './sparse-copy.js'

export type RowRange = NonNullable<ScanFile['slice']>

/** What a scan wants of each of its files. */
export type Wanted = Pick<ScanPlan, 'fields' | 'matchBy' | 'filter' | 'enoughRows'>

/** `runs` are the rows of the row groups to read, neighbours joined. */
type Choice = Readonly<{ runs: readonly RowRange[]; parts: readonly number[] }>

/** The positions of those of a file's columns that the scan needs. */
export function neededColumns(stored: readonly Field[], { fields, matchBy }: Wanted): number[] {
  return [...new Set(fields.map((field) => positionIn(stored, field, matchBy)))].filter((position) => position >= 0)
}

/** The row groups of a file's slice that might hold a wanted row, and the parts that DuckDB reads for them. */
export function chooseRowGroups(
  { footer, chunks }: SparseCopy,
  file: Pick<ScanFile, 'slice' | 'constants'>,
  wanted: Wanted,
): Choice {
  const columns = neededColumns(footer.layout.fields, wanted)
  const mightBeWanted = rowGroupTest(footer.layout.fields, file, wanted)
  const runs: RowRange[] = []
  const parts: number[] = []
  let from = 0
  for (const [i, group] of chunks.rowGroups.entries()) {
    const to = from + (footer.rowGroups[i] as number)
    const inSlice = !file.slice || (from >= file.slice.from && from < file.slice.to)
    if (to > from && inSlice && mightBeWanted(group)) {
      runs.push({ from: runs.at(-1)?.to === from ? (runs.pop() as RowRange).from : from, to })
      parts.push(...columns.flatMap((column) => group[column]?.data ?? []))
    }
    from = to
  }
  // DuckDB may consult a row group's Bloom filters before it finds that the row group is ruled out.
  const filters = chunks.rowGroups.flatMap((group) => columns.flatMap((column) => group[column]?.bloomFilters ?? []))
  return { runs, parts: runs.length > 0 ? [...new Set([...parts, ...filters])] : [] }
}

function rowGroupTest(
  stored: readonly Field[],
  { constants }: Pick<ScanFile, 'constants'>,
  { filter, matchBy }: Wanted,
): (group: readonly Chunk[]) => boolean {
  if (!filter) return () => true
  return (group) =>
    mightMatch(filter, (field) => {
      const position = positionIn(stored, field, matchBy)
      const found = stored[position]
      const isShadowed = constants?.has(field.id as number)
      return found && !isShadowed && ordersAs(found.type, field.type) ? group[position]?.bounds : undefined
    })
}

const WIDENINGS = ['int2 int4', 'int2 int8', 'int4 int8', 'float4 float8']

/** Whether a stored value can be compared with one of the table's type as it is. */
function ordersAs(stored: StoredType, wanted: StoredType): boolean {
  if (stored.kind === 'numeric') return wanted.kind === 'numeric' && wanted.scale === stored.scale
  if (stored.kind === wanted.kind) return hasNanos(stored) === hasNanos(wanted)
  return WIDENINGS.includes(`${stored.kind} ${wanted.kind}`)
}
