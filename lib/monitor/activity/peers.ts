// The statements under way in this gateway and in the others, as plain JSON.
import { createHash, timingSafeEqual } from 'node:crypto'
import { z } from 'zod'
import { isGuarded } from '../../engine/trace/index.js'
import type { LiveStatement } from './live-statement.js'

export type PeerSettings = Readonly<{
  /** The HTTP addresses of the gateways. This one's own may be among them. */
  urls: readonly string[]
  /** The same on all of them. */
  secret: string
}>

export const PEER_PATH = '/peers/queries'
const PEER_MILLIS = 2000

const [count, maybe] = [z.int(), z.int().optional()]

const RUNNING = z.object({
  id: z.string(),
  pid: count,
  user: z.string(),
  client: z.string().optional(),
  pool: z.string(),
  state: z.string(),
  isWaitingOnClient: z.boolean(),
  sql: z.string(),
  startedAt: count,
  queuedAt: maybe,
  admittedAt: maybe,
  elapsedMillis: count,
  progress: z.number().optional(),
  rows: count,
  scanBytes: maybe,
  memoryGranted: maybe,
  memoryEstimate: maybe,
})

/** `gateway` is the address of the peer that runs it. */
export type Running = Readonly<z.infer<typeof RUNNING> & { gateway?: string }>

export function runningOf({ record, state, isWaitingOnClient }: LiveStatement): Running {
  const { id, pid, principal, client, pool, sql, startedAt, rows, usage, trace } = record
  const { queuedAt, admittedAt, progress, memoryGranted, memoryEstimate } = usage
  const scanBytes = principal.superuser || !isGuarded(trace) ? usage.scanBytes : undefined
  const origin = { id, pid, user: principal.user, client: client.address, pool, sql, startedAt }
  const times = { queuedAt, admittedAt, elapsedMillis: Date.now() - startedAt }
  return { ...origin, ...times, state, isWaitingOnClient, progress, rows, scanBytes, memoryGranted, memoryEstimate }
}

export function isFromPeer(authorization: string | undefined, { secret }: PeerSettings): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return timingSafeEqual(digest(authorization ?? ''), digest(`Bearer ${secret}`))
}

/** One that does not answer is left out. */
export async function askPeers({ urls, secret }: PeerSettings, onSilence: (url: string) => void): Promise<Running[]> {
  const ask = async (gateway: string): Promise<Running[]> => {
    try {
      const headers = { authorization: `Bearer ${secret}` }
      const options = { headers, redirect: 'error', signal: AbortSignal.timeout(PEER_MILLIS) } as const
      const response = await fetch(gateway.replace(/\/$/, '') + PEER_PATH, options)
      return RUNNING.array()
        .parse(await response.json())
        .map((running) => ({ ...running, gateway }))
    } catch {
      onSilence(gateway)
      return []
    }
  }
  return (await Promise.all(urls.map(ask))).flat()
}
