import type { RowBatch } from '../../common/types/index.js'
import type { Portal, Session } from '../backend/index.js'
import { reformat, rowsForClient } from '../backend/index.js'
import { backend } from '../wire/index.js'

/** Sends up to `limit` of a portal's rows, and then its tag or PortalSuspended. `settle` runs before the tag is sent. */
export async function executePortal(
  session: Session,
  portal: Portal,
  limit: number,
  settle?: () => Promise<void>,
): Promise<void> {
  const { connection } = session
  const { columns = [], formats, controller } = portal.definition
  try {
    controller.throwIfAborted()
    const outcome = await portal.start(formats, limit === Infinity)
    if (typeof outcome === 'string') {
      await settle?.()
      portal.definition.live.end()
      connection.send(outcome === '' ? backend.emptyQueryResponse : backend.commandComplete(outcome))
      return
    }
    let count = 0
    while (count < limit) {
      const batch = await portal.next(limit - count)
      if (!batch) break
      count += batch.rows
      if (portal.rowFormats === formats) connection.send(rowsForClient(batch, columns, formats, session.charset).bytes)
      else await sendReformatted(session, portal, batch)
      if (connection.congested) await connection.drained()
    }
    // A suspended portal must not keep a late cancel for its next Execute.
    controller.throwIfAborted()
    await settle?.()
    connection.send(count === limit ? backend.portalSuspended : backend.commandComplete(outcome.tag(count)))
  } catch (error) {
    portal.close(error)
    throw error
  }
}

/** For a portal that a FETCH has started. */
async function sendReformatted(session: Session, portal: Portal, batch: RowBatch): Promise<void> {
  const { columns = [], formats, controller } = portal.definition
  const change = { columns, from: portal.rowFormats, to: formats }
  for await (const rows of reformat(batch, change, session.postgres, session.caller(controller))) {
    session.connection.send(rowsForClient(rows, columns, formats, session.charset).bytes)
  }
}
