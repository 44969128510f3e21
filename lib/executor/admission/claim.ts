import os from 'node:os'
import { SqlError } from '../../common/errors/index.js'
import {
  formatSize,
  MEGABYTE,
  MEMORY_PER_THREAD,
  parseSize,
  type ResourceGrant,
  type Resources,
  type Reused,
  type ScanSize,
} from '../../common/limits/index.js'
import type { Admission, Reservation } from './admission.js'
import type { Principal } from './rules.js'

type Claimant = Readonly<{
  pool: string
  principal: Principal
  /** Checked values by lower-case name. */
  options: Readonly<Record<string, string>>
  controller: Pick<AbortController, 'signal'>
  onWanted(): void
}>

/** What a statement has asked for and been given. Times are in milliseconds since 1970, and sizes in bytes. */
export type Usage = {
  /** Absent if it never had to wait. */
  queuedAt?: number
  admittedAt?: number
  scanBytes: number
  memoryEstimate?: number
  memoryGranted?: number
  progress?: number
  /** Absent if the query was run whole. */
  reused?: Reused
}

type Purpose = Parameters<Resources['acquire']>[0]

/** A write buffers row groups, may have no scan to judge by, and cannot start again with more. */
const SMALLEST_ESTIMATE = { read: Math.min(os.availableParallelism(), 4) * MEMORY_PER_THREAD, write: 1024 * MEGABYTE }
/** What a value takes in a hash table or a sort, with its share of their overhead. */
const BYTES_PER_VALUE = 24
/** How much larger than its file the data is taken to be, when its rows have not been counted. */
const EXPANSION = 4
/** No estimate claims more of the gateway's memory than this, so that three large queries leave room for small ones. */
const LARGEST_ESTIMATE = 0.3
/** Catalog queries must run under any mem_limit. */
const LEAST_FALLBACK_MEMORY = 64 * MEGABYTE

/** Takes a statement through admission when it first needs the engine. Until then it costs nothing. */
export class Claim implements Resources {
  readonly usage: Usage = { scanBytes: 0 }
  readonly #admission: Admission
  readonly #claimant: Claimant
  #dataBytes = 0
  #lacksStatistics = false
  #reservation: Reservation | undefined
  #fragments = 0
  #isLast = false
  #released = false

  constructor(admission: Admission, claimant: Claimant) {
    this.#admission = admission
    this.#claimant = claimant
  }

  get isQueued(): boolean {
    return this.#reservation?.isQueued ?? false
  }

  /** How much the embedded PostgreSQL may take for the statement. That is no part of a grant. */
  get fallbackMemory(): number {
    const whole = this.#admission.capacity.memory
    return Math.max(Math.min(this.#size('mem_limit') || whole / 4, whole / 2), LEAST_FALLBACK_MEMORY)
  }

  expect({ bytes, rows, columns }: ScanSize): void {
    this.usage.scanBytes += bytes
    this.#dataBytes += rows === undefined ? bytes * EXPANSION : bytes + rows * columns.length * BYTES_PER_VALUE
    this.#lacksStatistics ||= rows === undefined
  }

  async acquire(purpose: Purpose): Promise<ResourceGrant> {
    const { pool, options, controller } = this.#claimant
    controller.signal.throwIfAborted()
    if (this.#released) throw ended()
    this.#checkScanBytes()
    this.#reservation ??= this.#request(purpose)
    await this.#reservation.admitted
    this.usage.admittedAt ??= Date.now()
    this.usage.memoryGranted = this.#reservation.memory
    const maySpill = !(this.#lacksStatistics && options.disable_unsafe_spills === 'on')
    const scratch = maySpill ? this.#size('scratch_limit') : 0
    return { pool, memory: this.#reservation.memory, scratch, threads: Number(options.threads) || undefined }
  }

  occupy(): () => void {
    this.#fragments++
    return () => {
      this.#fragments--
      if (this.#isLast) this.releaseWhenIdle()
    }
  }

  /** No further fragment will start, so rows that are already made can wait for the client without a slot. */
  releaseWhenIdle(): void {
    this.#isLast = true
    if (this.#fragments === 0) this.release()
  }

  grow(): boolean {
    const reservation = this.#reservation
    if (!reservation || this.#size('mem_limit')) return false
    const before = reservation.memory
    reservation.grow()
    return reservation.memory > before
  }

  reportProgress(fraction: number): void {
    this.usage.progress = fraction
  }

  reportReuse(reused: Reused): void {
    this.usage.reused = reused
  }

  release(): void {
    if (this.#released) return
    this.#released = true
    this.#reservation?.release(this.isQueued ? (this.#claimant.controller.signal.reason ?? ended()) : undefined)
  }

  #request(purpose: Purpose): Reservation {
    const { pool, principal, controller, onWanted } = this.#claimant
    const limit = this.#size('mem_limit')
    this.usage.memoryEstimate = this.estimate(purpose)
    const memory = limit || this.usage.memoryEstimate
    const reservation = this.#admission.request({ pool, principal, memory, estimated: !limit, onWanted })
    if (reservation.isQueued) this.usage.queuedAt = Date.now()
    // The statement itself may not end for a long time, if its client has stopped reading.
    controller.signal.addEventListener('abort', () => this.release())
    return reservation
  }

  /** Enough to hold all that is scanned. It is rounded up so that a worker's limit seldom has to change. */
  estimate(purpose: Purpose): number {
    const wanted = 2 ** Math.ceil(Math.log2(Math.max(SMALLEST_ESTIMATE[purpose], MEMORY_PER_THREAD + this.#dataBytes)))
    return Math.min(wanted, Math.ceil((this.#admission.capacity.memory * LARGEST_ESTIMATE) / MEGABYTE) * MEGABYTE)
  }

  #checkScanBytes(): void {
    const limit = this.#size('scan_bytes_limit')
    if (!limit || this.usage.scanBytes <= limit) return
    throw new SqlError('program_limit_exceeded', `query would scan more than scan_bytes_limit (${formatSize(limit)})`, {
      detail: `The files that it needs hold ${this.usage.scanBytes} bytes.`,
      hint: 'Filter on a partition column, or raise scan_bytes_limit.',
    })
  }

  /** Undefined for -1. */
  #size(option: string): number | undefined {
    return parseSize(this.#claimant.options[option] ?? '', this.#admission.capacity.memory)
  }
}

const ended = (): SqlError => new SqlError('query_canceled', 'the query has ended')
