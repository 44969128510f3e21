// What poolers and drivers send to tidy a session.
import { SqlError } from '../../common/errors/index.js'
import type { Session } from '../backend/index.js'
import { action } from '../backend/index.js'
import type { CommandHandler } from './handler.js'
import { warnOutsideBlock } from './transactions.js'

async function discardAll({ transaction, portals, statements, settings }: Session): Promise<void> {
  if (transaction.inBlock)
    throw new SqlError('active_sql_transaction', 'DISCARD ALL cannot run inside a transaction block')
  portals.closeAll()
  statements.removeNamed()
  settings.resetAll([])
  await transaction.dropTemporary()
  // An error later in the pipeline must not bring back what has been discarded.
  await transaction.commit()
}

/** A session has no plans or sequences of its own to discard. */
export const discard: CommandHandler<'DiscardStmt'> = ({ tree: { target = 'DISCARD_ALL' } }, { session }) =>
  action(async () => {
    if (target === 'DISCARD_ALL') await discardAll(session)
    if (target === 'DISCARD_TEMP') await session.transaction.dropTemporary()
    return target.replace('_', ' ')
  })

/** Nothing can NOTIFY, so every channel is silent whether it is listened to or not. */
export const listen: CommandHandler<'ListenStmt'> = () => action(() => 'LISTEN')

export const unlisten: CommandHandler<'UnlistenStmt'> = () => action(() => 'UNLISTEN')

/** No constraint is deferrable. */
export const setConstraints: CommandHandler<'ConstraintsSetStmt'> = ({ tree }, { session }) =>
  action(() => {
    warnOutsideBlock(session, 'SET CONSTRAINTS')
    const [named] = tree.constraints ?? []
    if (named && 'RangeVar' in named) {
      throw new SqlError('undefined_object', `constraint "${named.RangeVar.relname}" does not exist`)
    }
    return 'SET CONSTRAINTS'
  })
