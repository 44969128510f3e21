import { SqlError } from '../../common/errors/index.js'
import { action } from '../backend/index.js'
import type { CommandHandler } from './handler.js'
import { onlyInBlocks } from './transactions.js'
import { tryDefinition } from './work.js'

/** Up to this one, the modes are those that queries and changes take anyway, and none of them conflicts with another. */
const ROW_EXCLUSIVE = 3

export const lock: CommandHandler<'LockStmt'> = (statement, { session }) => {
  if ((statement.tree.mode ?? 0) > ROW_EXCLUSIVE) {
    throw new SqlError('feature_not_supported', 'LOCK TABLE is not supported in a mode that keeps others out', {
      detail: 'Commits are optimistic, and other engines would not see the lock.',
      hint: 'Use a SERIALIZABLE transaction, and run it again if it fails with SQLSTATE 40001.',
    })
  }
  return action(async (caller) => {
    if (!session.transaction.inBlock) throw new SqlError('no_active_sql_transaction', onlyInBlocks('LOCK TABLE'))
    await tryDefinition({ session, caller }, statement)
    return 'LOCK TABLE'
  })
}
