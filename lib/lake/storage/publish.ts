import { setTimeout as sleep } from 'node:timers/promises'
import { SQLSTATE, SqlError, toSqlError } from '../../common/errors/index.js'
import { checkConditionalWrites } from './conditional-writes.js'
import type { Storage } from './storage.js'

const PAUSES_MS = [0, 20, 200]

/** After these a write has not happened and never will. After any other failure it may still be on its way. */
const REFUSALS: readonly string[] = [SQLSTATE.disk_full, SQLSTATE.insufficient_privilege]

export const isUnresolved = (error: unknown): boolean =>
  toSqlError(error).code === SQLSTATE.transaction_resolution_unknown

/**
 * Creates the file that decides a commit, and tells whether it holds these contents or another writer's. A request
 * that failed may have taken effect, so it is repeated until the file exists and can be read. Fails with 08007 if that
 * never happens; any other failure means that the file was not written.
 */
export async function publish(storage: Storage, location: string, contents: Buffer): Promise<boolean> {
  await checkConditionalWrites(storage, location)
  const failures: SqlError[] = []
  const note = (error: unknown): undefined => void failures.push(toSqlError(error))
  for (const pause of PAUSES_MS) {
    if (pause > 0) await sleep(pause)
    const created = await storage.create(location, contents).catch(note)
    if (created) return true
    try {
      if (await storage.stat(location)) return contents.equals(await storage.read(location))
      if (failures.length > 0 && failures.every(({ code }) => REFUSALS.includes(code))) break
    } catch (error) {
      failures.push(new SqlError('io_error', toSqlError(error).message))
    }
  }
  const [first] = failures
  if (first && failures.every(({ code }) => REFUSALS.includes(code))) throw first
  throw new SqlError('transaction_resolution_unknown', 'could not find out whether the transaction was committed', {
    detail: first?.message,
    hint: 'Look at the data before running the transaction again.',
    cause: first,
  })
}
