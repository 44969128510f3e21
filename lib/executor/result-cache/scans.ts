// What a scan reads, as digests, and the scans that have been planned before.
import { setImmediate } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import {
  type Deletes,
  reachOf,
  type ScanFile,
  type ScanPlan,
  type ScanRequest,
  type Table,
} from '../../lake/table/index.js'
import { digestOf, remembered } from './digest.js'

const MAX_SCANS = 1000
const MAX_FILES = 100_000
/** Other sessions get the main thread between so many. */
const FILES_PER_TURN = 1000

type DeleteKey = string | number | undefined

/** By file, since skipping makes other scans of a planned scan's files. */
const digestsOfFiles = new WeakMap<ScanFile, string>()

/** For each file of a scan that `PlannedScans` gave: the file, its partition values, and the deletes that may apply to it. */
export const fileDigests = remembered(({ files }: ScanPlan): readonly string[] =>
  files.map((file) => digestsOfFiles.get(file) as string),
)

async function digestFiles({ files, deletes }: ScanPlan): Promise<void> {
  const deletesIn = deleteDigests(deletes)
  const digestOfFile = ({ identity, ...file }: ScanFile): string => {
    if (!identity) return digestOf(file)
    // The numbers of partitions differ from plan to plan.
    const { path, partition, sequence } = identity
    const applying = [path, partition, undefined].map((scope) => deletesIn(scope, sequence))
    return digestOf(file, path, sequence, applying)
  }
  for (const [i, file] of files.entries()) {
    digestsOfFiles.set(file, digestOfFile(file))
    if ((i + 1) % FILES_PER_TURN === 0) await setImmediate()
  }
}

/** Gives one digest for those deletes of a scope that reach back to a sequence number. */
function deleteDigests(deletes: readonly Deletes[]): (scope: DeleteKey, sequence: number) => string {
  const scopes = new Map<DeleteKey, Readonly<{ reach: number; digest: string }>[]>()
  for (const file of deletes) {
    const scope = file.path ?? file.partition
    const entry = { reach: reachOf(file), digest: digestOf({ ...file, partition: undefined }) }
    if (!scopes.get(scope)?.push(entry)) scopes.set(scope, [entry])
  }
  const known = new Map<string, string>()
  return (scope, sequence) => {
    const key = `${sequence} ${typeof scope} ${scope}`
    const reaching = (): string[] =>
      (scopes.get(scope) ?? []).flatMap((one) => (one.reach < sequence ? [] : one.digest))
    if (!known.has(key)) known.set(key, digestOf(reaching().sort()))
    return known.get(key) as string
  }
}

/** How the scan reads any of its files. */
export const readingDigest = ({ columns, fields, matchBy }: ScanPlan): string => digestOf(columns, fields, matchBy)

export const scanDigest = remembered((scan: ScanPlan): string =>
  digestOf(readingDigest(scan), scan.countedRows, scan.magnitudes, fileDigests(scan).join()),
)

/** A catalog gives the same Table for as long as the table is unchanged, so its scans need planning only once. */
export class PlannedScans {
  readonly #plans = new LRUCache<string, ScanPlan>({
    max: MAX_SCANS,
    maxSize: MAX_FILES,
    sizeCalculation: ({ files, deletes }) => 1 + files.length + deletes.length,
  })
  #tables = 0
  readonly #numberOf = remembered((_table: Table) => ++this.#tables)

  async plan(table: Table, request: ScanRequest, signal: AbortSignal): Promise<ScanPlan> {
    const key = digestOf(this.#numberOf(table), request)
    const known = this.#plans.get(key)
    if (known) return known
    const plan = await table.planScan(request, signal)
    await digestFiles(plan)
    if (!plan.suppliedRows) this.#plans.set(key, plan)
    return plan
  }
}
