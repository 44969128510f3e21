/** What a statement may use of the engine, over all its fragments. Plain data, so it can cross threads. */
export type ResourceGrant = Readonly<{
  /** Absent for a statement that bypasses the queue. */
  pool?: string
  /** In bytes. */
  memory: number
  /** In bytes. Absent when only the disk limits spilling. */
  scratch?: number
  /** Absent for one on each core. */
  threads?: number
}>

/** What the metadata tells of a scan, after pruning. */
export type ScanSize = Readonly<{ bytes: number; rows?: number; columns: readonly unknown[] }>

/** What the query cache spared a statement: its whole result, or the scanning of some groups of files. */
export type Reused = Readonly<{ result: true } | { result: false; groupsReused: number; groupsScanned: number }>

/** One statement's claim on the gateway. Whatever it is granted goes back when the statement ends. */
export interface Resources {
  /** Counts a scan towards the estimate, and against `scan_bytes_limit`. */
  expect(scan: ScanSize): void
  /** Waits in the pool's queue, unless the statement has been admitted already. */
  acquire(purpose: 'read' | 'write'): Promise<ResourceGrant>
  /** Notes that a fragment is running, until the returned function is called. */
  occupy(): () => void
  /** After running out of memory. Returns whether there is now more, which only an estimated grant can get. */
  grow(): boolean
  /** From 0 to 1. */
  reportProgress(fraction: number): void
  reportReuse(reused: Reused): void
}

/** For the queries that bypass the queue. It comes out of the memory that the gateway keeps for itself. */
export const BYPASS: ResourceGrant = { memory: 256 * 2 ** 20, threads: 1 }

/** The share of each of `count` fragments that run at once. */
export function divided({ pool, memory, scratch, threads }: ResourceGrant, count: number): ResourceGrant {
  const share = (whole: number): number => Math.floor(whole / count)
  return {
    pool,
    memory: share(memory),
    scratch: scratch && share(scratch),
    threads: threads && Math.max(share(threads), 1),
  }
}

/** With less than this for each thread, DuckDB runs out of memory where fewer threads would spill. */
export const MEMORY_PER_THREAD = 64 * 2 ** 20
