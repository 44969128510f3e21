// What poolers and drivers send to tidy a session.
import { SqlError } from '../../errors/index.js'
import { action } from '../command.js'
import type { Session } from '../session.js'
import type { Handler } from './handler.js'
import { warnOutsideBlock } from './transactions.js'

function discardAll({ transaction, portals, statements, settings }: Session): void {
  if (transaction.inBlock)
    throw new SqlError('active_sql_transaction', 'DISCARD ALL cannot run inside a transaction block')
  portals.closeAll()
  statements.removeNamed()
  settings.resetAll([])
}

/** A session has no plans, sequences or temporary tables of its own to discard. */
export const discard: Handler<'DiscardStmt'> = ({ tree: { target = 'DISCARD_ALL' } }, { session }) =>
  action(() => {
    if (target === 'DISCARD_ALL') discardAll(session)
    return target.replace('_', ' ')
  })

/** Nothing can NOTIFY, so every channel is silent whether it is listened to or not. */
export const listen: Handler<'ListenStmt'> = () => action(() => 'LISTEN')

export const unlisten: Handler<'UnlistenStmt'> = () => action(() => 'UNLISTEN')

/** No constraint is deferrable. */
export const setConstraints: Handler<'ConstraintsSetStmt'> = ({ tree }, { session }) =>
  action(() => {
    warnOutsideBlock(session, 'SET CONSTRAINTS')
    const [named] = tree.constraints ?? []
    if (named && 'RangeVar' in named) {
      throw new SqlError('undefined_object', `constraint "${named.RangeVar.relname}" does not exist`)
    }
    return 'SET CONSTRAINTS'
  })
