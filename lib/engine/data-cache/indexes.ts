import fs from 'node:fs/promises'
import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import { type DiskCache, mapConcurrently } from '../../lake/storage/index.js'
import {
  EVERY_ROW,
  type Field,
  type Filter,
  PROPERTY_PREFIXES,
  type ScanFile,
  type ScanPlan,
  type Table,
  type TableDefinition,
  withFiles,
} from '../../lake/table/index.js'
import { BloomFilter, BYTES_PER_VALUE, hashOf, isIndexable } from './bloom.js'
import { indexKey } from './build-index.js'
import { type ConversionQueue, type Queues, unlessAborted } from './conversion-queue.js'

const MEMORY = 128 * MEGABYTE
const ENTRY_BYTES = 400
const MAX_TESTS = 200_000
/** How long a filter that was missing is not looked for again. */
const MISSING_MILLIS = 1000
const FAILED_MILLIS = 600_000

const COLUMN_LIST = /USING \w+ \(((?:"[^"]*"|[^"()])*)\)/
const COLUMN = /(?:^|, )(?:"((?:[^"]|"")*)"|(\w+))/g

/** The columns that the table's indexes name. An index that has an expression counts for nothing. */
function indexedColumns({ properties = {}, columns }: TableDefinition): string[] {
  const named = Object.entries(properties)
    .filter(([key]) => key.startsWith(PROPERTY_PREFIXES.index))
    .flatMap(([, definition]) => [...(COLUMN_LIST.exec(definition)?.[1] ?? '').matchAll(COLUMN)])
    .map(([, quoted, bare]) => bare ?? quoted?.replaceAll('""', '"'))
  return named.length === 0
    ? []
    : columns.flatMap(({ name, type }) => (named.includes(name) && type.kind !== 'jsonb' ? name : []))
}

/** What a filter says of indexed columns: a row has one of the hashes, or passes all or one of the operands. */
type IndexLookup =
  Readonly<{ position: number; hash: bigint }> | Readonly<{ kind: 'and' | 'or'; operands: IndexLookup[] }>

/** The Bloom filters behind CREATE INDEX. They live in the disk cache, and one that is missing is made again. */
export class Indexes {
  readonly #loaded = new LRUCache<string, Readonly<{ filter?: BloomFilter }>>({
    maxSize: MEMORY,
    sizeCalculation: ({ filter }) => ENTRY_BYTES + (filter?.size ?? 0),
  })
  readonly #totals = { hits: 0, misses: 0 }

  constructor(
    private readonly cache: DiskCache,
    private readonly queues: Queues,
  ) {}

  get figures(): CacheFigures {
    const { size, calculatedSize } = this.#loaded
    return { name: 'index', entries: size, bytes: calculatedSize, maxBytes: MEMORY, ...this.#totals }
  }

  /** Resolves once each file has its filters, to the reasons why some could not be made. */
  async build(table: Table, signal: AbortSignal): Promise<string[]> {
    const failures: string[] = []
    for (const column of indexedColumns(table.definition)) {
      const plan = await table.planScan({ columns: [column], filter: EVERY_ROW }, signal)
      for (const file of isIndexable(plan.fields[0] as Field) ? plan.files : []) {
        const failure = await unlessAborted(this.#make(plan, file, 0, this.queues.awaited), signal)
        if (failure) failures.push(`could not index file "${file.source.location}": ${failure}`)
      }
    }
    return failures
  }

  /** The scan without the files that an index shows to have no wanted row. */
  async prune(table: TableDefinition, plan: ScanPlan, signal: AbortSignal): Promise<ScanPlan> {
    const columns = plan.filter && plan.files.length > 1 ? indexedColumns(table) : []
    const lookup = columns.length > 0 && plan.filter && lookupOf(plan.filter, plan, columns)
    if (!lookup) return plan
    const tests = positionsIn(lookup)
    const positions = [...new Set(tests)]
    // Filters that do not fit in memory together would be read from disk again by every query.
    let room = MEMORY
    const tested = plan.files.slice(0, MAX_TESTS / tests.length).filter(({ rows = 0 }) => {
      room -= positions.length * (ENTRY_BYTES + rows * BYTES_PER_VALUE)
      return room >= 0
    })
    const ruledOut = new Set<ScanFile>()
    const test = async (file: ScanFile): Promise<void> => {
      const filters: (BloomFilter | undefined)[] = []
      for (const position of positions) filters[position] = await this.#filterOf(plan, file, position)
      this.#totals[positions.every((position) => filters[position]) ? 'hits' : 'misses']++
      if (!mightPass(lookup, filters)) ruledOut.add(file)
    }
    await mapConcurrently(tested, test, signal)
    return withFiles(plan, (file) => !ruledOut.has(file))
  }

  async #filterOf(plan: ScanPlan, file: ScanFile, position: number): Promise<BloomFilter | undefined> {
    const key = indexKey(file, plan.fields[position] as Field, plan.storage)
    if (!key) return undefined
    const known = this.#loaded.get(key)
    if (known) return known.filter
    const filter = await this.#read(key).catch(() => undefined)
    this.#loaded.set(key, { filter }, { ttl: filter ? 0 : MISSING_MILLIS })
    if (!filter && !this.queues.background.isFull) void this.#make(plan, file, position, this.queues.background)
    return filter
  }

  async #read(key: string): Promise<BloomFilter | undefined> {
    const leasedPath = await this.cache.acquire(key)
    if (!leasedPath) return undefined
    const filter = BloomFilter.from(await fs.readFile(leasedPath).finally(() => this.cache.release(leasedPath)), key)
    if (!filter) await this.cache.forget(key)
    return filter
  }

  /** Deleted rows stay in a filter, so that it holds for every version of the table. */
  async #make(plan: ScanPlan, file: ScanFile, position: number, queue: ConversionQueue): Promise<string | undefined> {
    const only = <Item>(items: readonly Item[]): Item[] => items.slice(position, position + 1)
    const { columns, fields, magnitudes, matchBy, storage } = plan
    const { source, rows } = file
    const indexed: ScanPlan = {
      ...{ columns: only(columns), fields: only(fields), magnitudes: only(magnitudes), matchBy, storage },
      ...{ files: [{ ...file, identity: undefined }], bytes: source.bytes, rows, deletes: [], countedRows: 0 },
    }
    const failure = await queue.add({ source, storage, indexed })
    const key = indexKey(file, fields[position] as Field, storage) ?? ''
    if (failure) this.#loaded.set(key, {}, { ttl: FAILED_MILLIS })
    else this.#loaded.delete(key)
    return failure
  }
}

/** Undefined where the filter says nothing that an index can test. */
function lookupOf(filter: Filter<Field>, plan: ScanPlan, columns: readonly string[]): IndexLookup | undefined {
  if ('operands' in filter) {
    const operands = filter.operands.flatMap((operand) => lookupOf(operand, plan, columns) ?? [])
    const isUsable = operands.length > 0 && (filter.kind === 'and' || operands.length === filter.operands.length)
    return isUsable ? { kind: filter.kind, operands } : undefined
  }
  const position = plan.fields.findIndex(({ id }) => id === filter.subject.id)
  const isIndexed = columns.includes(plan.columns[position]?.name ?? '') && isIndexable(filter.subject)
  return filter.kind === '=' && isIndexed ? { position, hash: hashOf(filter.value, filter.subject) } : undefined
}

const positionsIn = (lookup: IndexLookup): number[] =>
  'operands' in lookup ? lookup.operands.flatMap(positionsIn) : [lookup.position]

function mightPass(lookup: IndexLookup, filters: readonly (BloomFilter | undefined)[]): boolean {
  if (!('operands' in lookup)) return filters[lookup.position]?.mightHave(lookup.hash) ?? true
  const passes = (operand: IndexLookup): boolean => mightPass(operand, filters)
  return lookup.kind === 'and' ? lookup.operands.every(passes) : lookup.operands.some(passes)
}
