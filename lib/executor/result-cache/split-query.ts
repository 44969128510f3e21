import { MEGABYTE, parseSize } from '../../common/limits/index.js'
import type { Format, RowFields, RowStream } from '../../common/types/index.js'
import {
  type Bindings,
  NotPushable,
  PartialFragment,
  type WrittenFragment,
  writeGroupSample,
} from '../../engine/dialect/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import type { ScanFile, ScanPlan } from '../../lake/table/index.js'
import type { Plan, Scan } from '../../planner/plan/index.js'
import { allowanceOf, type FallbackAllowance, type QueryExecution, runFragment } from '../query/index.js'
import { findCut } from './cut.js'
import { digestOf } from './digest.js'
import { type FileGroup, hasRepeatedFiles, scanOfFiles, scanOfGroups } from './file-groups.js'
import { circumstancesOf, inputsOfPlan, shapeOf } from './meaning.js'
import type { PartialResult } from './partial-store.js'
import { readingDigest, scanDigest } from './scans.js'
import { SAMPLE_ROWS, type Split, splitAt } from './split.js'

/** The tables that the large one is joined to are read again for every append, and a change in them spoils all groups. */
const SMALL_SHARE = 1 / 10
const SMALL_BYTES = MEGABYTE
/** A guess, for the files whose rows have not been counted. */
const BYTES_PER_ROW = 100

const numberIn = (field: Uint8Array | null | undefined): number => Number(Buffer.from(field ?? []).readBigInt64BE())

const rowsOf = ({ rows, source }: ScanFile): number => rows ?? source.bytes / BYTES_PER_ROW

type SplitQueryOptions = Readonly<{
  split: Split
  large: Scan
  statement: QueryExecution
  bindings: Bindings
  leastBytes: number
}>

/** One execution of a plan that has been cut above its largest scan. */
export class SplitQuery {
  /** Of the partial fragment, and of all that it reads but the files of the large scan. */
  readonly key: string
  readonly scan: ScanPlan
  readonly leastBytes: number
  readonly #parts: SplitQueryOptions
  readonly #fragment: PartialFragment
  readonly #merging: (packed: readonly Uint8Array[]) => WrittenFragment
  readonly #allowance: FallbackAllowance

  static of(plan: Plan, statement: QueryExecution, bindings: Bindings): SplitQuery | undefined {
    const bytesOf = (scan: Scan): number => bindings.scanPlan(scan).bytes
    const [large] = inputsOfPlan(plan).scans.toSorted((a, b) => bytesOf(b) - bytesOf(a))
    const leastBytes = large && parseSize(bindings.setting('query_cache_split_size'), bytesOf(large))
    if (!large || !leastBytes || bytesOf(large) < leastBytes) return undefined
    const cut = findCut(plan, large)
    const scan = bindings.scanPlan(large)
    if (!cut || scan.countedRows > 0 || hasRepeatedFiles(scan)) return undefined
    const joinedBytes = inputsOfPlan(cut.node).scans.reduce((sum, one) => sum + bytesOf(one), -scan.bytes)
    const split =
      joinedBytes <= Math.max(scan.bytes * SMALL_SHARE, SMALL_BYTES) && splitAt(cut, plan, bindings.constants)
    try {
      return split ? new SplitQuery({ split, large, statement, bindings, leastBytes }) : undefined
    } catch (error) {
      if (error instanceof NotPushable) return undefined
      throw error
    }
  }

  private constructor(parts: SplitQueryOptions) {
    const { split, large, statement, bindings } = parts
    this.#parts = parts
    this.#allowance = allowanceOf(statement)
    this.scan = bindings.scanPlan(large)
    this.leastBytes = parts.leastBytes
    const noGroups = scanOfGroups(this.scan, [])
    this.#fragment = new PartialFragment(split.partial, withScan(bindings, split.scan, noGroups), noGroups)
    this.#merging = this.#fragment.merging(split.final, split.leaf, bindings)
    const joined = inputsOfPlan(split.partial).scans.filter((scan) => scan !== split.scan)
    // The SQL tells the forms of the numerics, which follow from the magnitudes in the whole table.
    this.key = digestOf(
      shapeOf(split.partial),
      this.#fragment.sql,
      circumstancesOf(split.partial, bindings),
      readingDigest(this.scan),
      joined.map(bindings.scanPlan).map(scanDigest),
    )
  }

  async admitted(): Promise<void> {
    await this.#parts.statement.admit()
  }

  /** How many partial rows the whole scan would give. Its first rows tell, if there can be more than `harmless`. */
  async estimateRows(groups: number, harmless: number): Promise<number> {
    const { split, large, bindings } = this.#parts
    const total = this.scan.files.reduce((sum, file) => sum + rowsOf(file), 0)
    if (!split.groupSample || total <= harmless) return 0
    const sample = scanOfFiles(this.scan, firstFiles(this.scan, SAMPLE_ROWS))
    const [counts = []] = await this.#fetch(writeGroupSample(split.groupSample, withScan(bindings, large, sample)))
    // The keys that were seen only once tell how fast new ones turn up.
    return numberIn(counts[0]) * groups + (numberIn(counts[1]) * total) / SAMPLE_ROWS
  }

  /** In one statement, which reads each file once. Results that reach `maxRows` in all are incomplete. */
  async compute(groups: readonly FileGroup[], maxRows: number): Promise<PartialResult[]> {
    if (groups.length === 0) return []
    const scans = this.#parts.split.oneGroupAtATime
      ? groups.map((group, i) => scanOfGroups(this.scan, [group], i))
      : [scanOfGroups(this.scan, groups)]
    const rows = await this.#fetch(this.#fragment.over(scans, maxRows))
    const found = new Map(rows.map(([group, ...rest]) => [numberIn(group), rest]))
    return groups.map(({ digests: files }, i) => {
      const [count, packed] = found.get(i) ?? []
      return { files, rows: count ? numberIn(count) : 0, packed: new Uint8Array(packed ?? []) }
    })
  }

  merge(partials: readonly PartialResult[], formats: readonly Format[]): RowStream {
    const packed = partials.filter(({ rows }) => rows > 0).map((partial) => partial.packed)
    return runFragment(this.#merging(packed), formats, this.#parts.statement, this.#allowance)
  }

  async #fetch(written: WrittenFragment): Promise<RowFields[]> {
    const rows: RowFields[] = []
    for await (const batch of runFragment(written, 'binary', this.#parts.statement, this.#allowance)) {
      rows.push(...fieldsOf(batch))
    }
    return rows
  }
}

function firstFiles({ files }: ScanPlan, rows: number): ScanFile[] {
  let count = 0
  for (let seen = 0; seen < rows && count < files.length; count++) seen += rowsOf(files[count] as ScanFile)
  // Or else each of DuckDB's threads starts on a row group of its own.
  const slice = { from: 0, to: rows }
  return files.slice(0, count).map((file) => (file.source.kind === 'parquet' ? { slice, ...file } : file))
}

function withScan(bindings: Bindings, scan: Scan, plan: ScanPlan): Bindings {
  return { ...bindings, scanPlan: (one) => (one === scan ? plan : bindings.scanPlan(one)) }
}
