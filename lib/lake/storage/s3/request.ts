import pLimit from 'p-limit'
import { type Condition, SqlError } from '../../../common/errors/index.js'
import type { S3Settings } from '../../table/index.js'
import { retrying } from '../retry.js'
import { changedFile } from '../storage.js'
import { connectionFor, type S3Connection } from './client.js'
import { withCredentials } from './vending.js'

const DEFAULT_TIMEOUT_MS = 15_000
const DEFAULT_ATTEMPTS = 6
/** The progress of an upload cannot be seen, so it is given the time that it would take at this rate. */
const SLOWEST_BYTES_PER_MS = 100

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504]
const TRANSIENT_ERRORS = ['RequestTimeout', 'ConditionalRequestConflict', 'OperationAborted', 'InternalError']
/** These come with status 400. */
const STALE_TOKEN_ERRORS = ['ExpiredToken', 'InvalidToken', 'TokenRefreshRequired']
const CONDITIONS: Readonly<Record<number, Condition>> = {
  401: 'insufficient_privilege',
  403: 'insufficient_privilege',
  404: 'undefined_file',
}

const inFlight = pLimit(64)

/** `action` completes "could not", as in "read file". */
export type S3Request = Readonly<{ action: string; location: string; signal?: AbortSignal; uploadBytes?: number }>

export type RequestAttempt = S3Connection &
  Readonly<{
    /** Counted from 1. */
    number: number
    object: Readonly<{ Bucket: string; Key: string }>
    /** For `client.send`. */
    options: Readonly<{ abortSignal: AbortSignal }>
    /** Puts off the timeout. */
    progress(): void
  }>

type SdkError = Error & Readonly<{ $metadata?: Readonly<{ httpStatusCode?: number; clockSkewCorrected?: boolean }> }>

export const statusOf = (error: unknown): number | undefined => (error as SdkError).$metadata?.httpStatusCode

/** The reply to a HEAD has no body, and so no more than its status to tell that a token has expired. */
const mayBeStale = (error: unknown): boolean => [400, 401, 403].includes(statusOf(error) ?? 0)

/** A failure without an error status is one of the network, or a reply that was cut short. */
function isTransient(error: unknown): boolean {
  const status = statusOf(error) ?? 0
  const { name, $metadata } = error as SdkError
  if (error instanceof SqlError || name === 'CredentialsProviderError') return false
  // The SDK has learnt the store's time from the refusal, and signs the next request by it.
  if ($metadata?.clockSkewCorrected) return true
  return status < 300 || TRANSIENT_STATUSES.includes(status) || TRANSIENT_ERRORS.includes(name)
}

/** Runs one exchange with the store until it succeeds or is out of attempts. */
export async function request<Result>(
  settings: S3Settings,
  what: S3Request,
  exchange: (attempt: RequestAttempt) => Promise<Result>,
): Promise<Result> {
  const { location, signal, uploadBytes = 0 } = what
  const [, Bucket = '', Key = ''] = /^[^:]+:\/\/([^/]*)\/?(.*)$/s.exec(location) ?? []
  const timeoutMs = (settings.timeoutMs ?? DEFAULT_TIMEOUT_MS) + uploadBytes / SLOWEST_BYTES_PER_MS
  const attempt = (number: number): Promise<Result> =>
    withCredentials(settings, what, mayBeStale, async (current) => {
      const connection = await connectionFor(current)
      const run = (abortSignal: AbortSignal, progress: () => void): Promise<Result> =>
        exchange({ ...connection, number, object: { Bucket, Key }, options: { abortSignal }, progress })
      return inFlight(() => watched(timeoutMs, signal, run))
    })
  try {
    const policy = { attempts: settings.attempts ?? DEFAULT_ATTEMPTS, isTransient, signal }
    return await retrying(policy, attempt)
  } catch (error) {
    signal?.throwIfAborted()
    throw error instanceof SqlError ? error : failure(what, error as Error)
  }
}

/** Aborts the work when it has made no progress for a while, or when the caller gives up. */
async function watched<Result>(
  timeoutMs: number,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal, progress: () => void) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted()
  const stop = new AbortController()
  const abort = (): void => stop.abort()
  const timer = setTimeout(abort, timeoutMs)
  signal?.addEventListener('abort', abort)
  try {
    return await work(stop.signal, () => timer.refresh())
  } catch (error) {
    throw stop.signal.aborted ? new Error(`the store was silent for ${Math.round(timeoutMs)} ms`) : error
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', abort)
  }
}

function failure({ action, location }: S3Request, cause: Error): SqlError {
  const status = statusOf(cause) ?? 0
  if (status === 412) return changedFile(location)
  const [message = ''] = (cause.message || (cause as NodeJS.ErrnoException).code || cause.name).split('\n')
  const explanation = message.startsWith('Unknown') ? '' : ` (${message})`
  const reason = status >= 300 ? `the store answered ${status}${explanation}` : message
  const condition = STALE_TOKEN_ERRORS.includes(cause.name) ? 'insufficient_privilege' : CONDITIONS[status]
  return new SqlError(condition ?? 'io_error', `could not ${action} "${location}": ${reason}`, { cause })
}
