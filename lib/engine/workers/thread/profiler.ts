import fs from 'node:fs'
import path from 'node:path'
import { LRUCache } from 'lru-cache'
import type { Fragment } from '../../dialect/index.js'
import type { WorkerReport } from '../../trace/index.js'

export type Measured = Omit<WorkerReport, 'scans'>

/** As a list in SQL. */
export const TRACKED_METRICS = `[
  'operator.type', 'operator.timing', 'operator.intermediate_rows', 'operator.extra_info',
  'system.peak_buffer_memory', 'system.peak_temp_dir_size'
]`

const LEAST_FREE_BYTES = 64 * 2 ** 20

const QUICK_MILLIS = 100
const FIRST_PROFILES = 10
const LATER_RUNS_A_PROFILE = 100
const PAUSE_MILLIS = 1000

/**
 * A profile adds a quarter to the time of a key lookup, and the eleventh of the same query in a row tells nothing new.
 * This counts the quick runs of each shape, until there is a pause or a slow one.
 */
export class QuickRuns {
  readonly #counts = new LRUCache<string, number>({ maxSize: 2 ** 20, ttl: PAUSE_MILLIS })

  /** The same for fragments that differ only in their constants, and read about as much. */
  static shapeOf({ sql, scans }: Fragment): string {
    return `${scans.map(({ plan }) => Math.round(Math.log2(plan.bytes)))} ${sql.replace(/'[^']*'|\b\d+/g, '')}`
  }

  areEnough(shape: string): boolean {
    const count = this.#counts.get(shape) ?? 0
    return count >= FIRST_PROFILES && count % LATER_RUNS_A_PROFILE !== 0
  }

  note(shape: string, millis: number): void {
    if (millis > QUICK_MILLIS) this.#counts.delete(shape)
    else this.#counts.set(shape, (this.#counts.get(shape) ?? 0) + 1, { size: shape.length })
  }
}

/** DuckDB's bindings cannot ask for a profile, so it writes one to a file at the end of each statement. */
export class Profiler {
  readonly file: string
  /** DuckDB's peaks are those of a connection's whole life, so a statement's own are known only if it raised them. */
  #peaks = { buffer_memory: 0, temp_dir_size: 0 }

  constructor(scratch: string) {
    this.file = `${scratch}-profile.json`
  }

  /** A statement fails if its profile cannot be written. */
  get hasRoom(): boolean {
    try {
      const { bavail, bsize } = fs.statfsSync(path.dirname(this.file))
      return bavail * bsize >= LEAST_FREE_BYTES
    } catch {
      return false
    }
  }

  /** That of the statement that has just ended, if it left one. */
  take(): Measured {
    try {
      const tree = fs.readFileSync(this.file, 'utf8')
      // Making a file costs less than overwriting one.
      fs.unlinkSync(this.file)
      return { tree, peakMemory: this.#raised(tree, 'buffer_memory'), peakSpill: this.#raised(tree, 'temp_dir_size') }
    } catch {
      return {}
    }
  }

  #raised(tree: string, name: 'buffer_memory' | 'temp_dir_size'): number | undefined {
    const [before, peak] = [this.#peaks[name], total(tree, name)]
    this.#peaks[name] = peak ?? before
    return peak === before && peak > 0 ? undefined : peak
  }

  /** For a new connection. */
  forgetPeaks(): void {
    this.#peaks = { buffer_memory: 0, temp_dir_size: 0 }
  }

  clear(): void {
    if (fs.existsSync(this.file)) this.take()
  }
}

/** The statement's own figures come after those of its operators. */
function total(tree: string, peak: string): number | undefined {
  const key = `"peak_${peak}":`
  const at = tree.lastIndexOf(key)
  return at < 0 ? undefined : Number.parseInt(tree.slice(at + key.length, at + key.length + 24), 10)
}
