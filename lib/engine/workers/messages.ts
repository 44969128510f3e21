import type { MessagePort } from 'node:worker_threads'
import type { Diagnostic } from '../../common/errors/index.js'
import type { RowBatch } from '../../common/types/index.js'
import type { CopyReaderPlan } from '../copy-reader/index.js'
import type { CopyCandidates, CopySizes } from '../data-cache/index.js'
import type { FileWriterPlan, WrittenFiles } from '../file-writer/index.js'
import type { WorkerReport } from '../trace/index.js'
import type { FragmentRun } from './workers.js'

export type WorkerOptions = Readonly<{
  /** Where DuckDB spills. It makes the folder when it first needs it. */
  scratch: string
  /** Carries a `CallReply` for each call. The thread sleeps on `replied` meanwhile, and cannot take other messages. */
  replies: MessagePort
  replied: Int32Array
  /** Shared by all the workers of the pool. */
  freeLibuvThreads: Int32Array
}>

/** One of the fragment's calls to PostgreSQL, or a method of its `CopySource`. */
export type WorkerCall = number | 'read' | 'convert'

/** Null when the query is over. */
export type CallReply = readonly RowBatch[] | null

export type Job = Pick<FragmentRun, 'fragment' | 'formats' | 'output' | 'grant' | 'reportKind'> &
  Readonly<{ copyReader?: CopyReaderPlan; fileWriter?: FileWriterPlan; candidates?: CopyCandidates }>

/** A thread has one job at a time, and `end` is its last message about it. */
export type WorkerCommand =
  | Readonly<{ kind: 'run'; job: Job }>
  /** The consumer has taken a batch. */
  | Readonly<{ kind: 'taken' }>
  | Readonly<{ kind: 'stop' }>
  /** For an idle thread: frees what it keeps of the data cache. */
  | Readonly<{ kind: 'detach-copies' }>
  | Readonly<{ kind: 'exit' }>

export type WorkerMessage =
  | Readonly<{ kind: 'ready' }>
  | Readonly<{ kind: 'rows'; batch: RowBatch }>
  | Readonly<{ kind: 'progress'; fraction: number }>
  | Readonly<{ kind: 'call'; call: WorkerCall; rows: RowBatch }>
  | Readonly<{ kind: 'copies'; sizes: CopySizes }>
  | Readonly<{ kind: 'report'; report: WorkerReport }>
  | Readonly<{ kind: 'written'; written: WrittenFiles }>
  | Readonly<{ kind: 'end'; failure?: Diagnostic; reusable: boolean }>
