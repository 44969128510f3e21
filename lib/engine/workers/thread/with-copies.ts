import { LRUCache } from 'lru-cache'
import type { RowBatch } from '../../../common/types/index.js'
import type { CopySizes } from '../../data-cache/index.js'
import type { Copies } from '../../scan/index.js'
import { mayBeDamage } from '../engine-errors.js'
import type { Job } from '../messages.js'
import type { Engine } from './engine.js'

/** Resolves when there is room for another batch. */
export type Send = (batch: RowBatch) => Promise<void>

/** Without `copies` it reads the original files. */
type RunAttempt<Result> = (send: Send, copies?: Copies) => Promise<Result>

const MAX_HELD_BYTES = 2 * 2 ** 20

class TooManyRows extends Error {}

/** The SQL of fragments whose rows were too many to hold back. */
const streaming = new LRUCache<string, true>({ max: 64, ttl: 600_000 })

/**
 * Runs a job on the data cache's copies, and once more on the originals if one proves damaged. That must be known
 * before any row is sent. So rows that come while files are still being read are held back, and if they are many, the
 * job starts again on the originals: its time goes to sending rows in any case.
 */
export async function withCopies<Result>(
  engine: Engine,
  { candidates, fragment }: Job,
  send: Send,
  onCopies: (sizes: CopySizes) => void,
  attempt: RunAttempt<Result>,
): Promise<Result> {
  if (!candidates || streaming.has(fragment.sql)) return attempt(send)
  const held: RowBatch[] = []
  let [heldBytes, hasSent] = [0, false]
  const hold: Send = async (batch) => {
    hasSent = fragment.readsFirst === true
    if (hasSent) return send(batch)
    heldBytes += batch.bytes.length
    if (heldBytes > MAX_HELD_BYTES) throw new TooManyRows()
    held.push(batch)
  }
  try {
    const { copies, sizes } = await engine.attachments.acquire(candidates)
    onCopies(sizes)
    if (copies.size === 0) return await attempt(send)
    const result = await attempt(hold, copies).catch(async (error) => {
      if (error instanceof TooManyRows) streaming.set(fragment.sql, true)
      else if (hasSent || !mayBeDamage(error)) throw error
      else await engine.attachments.dropDamaged((query) => engine.exhaust(query).then(() => false, mayBeDamage))
      held.length = 0
      return attempt(send)
    })
    for (const batch of held) await send(batch)
    return result
  } finally {
    engine.attachments.release()
  }
}
