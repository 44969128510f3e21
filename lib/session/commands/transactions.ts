import type { Node, TransactionStmt } from 'libpg-query'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { definitionsOf, literalOf, type Statement } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action } from '../backend/index.js'
import type { CommandHandler } from './handler.js'

const ENDINGS = ['TRANS_STMT_COMMIT', 'TRANS_STMT_ROLLBACK', 'TRANS_STMT_ROLLBACK_TO']

/** Whether a failed transaction accepts the statement. */
export function endsFailure({ kind, tree }: Readonly<{ kind: Statement['kind']; tree: unknown }>): boolean {
  return kind === 'TransactionStmt' && ENDINGS.includes((tree as TransactionStmt).kind ?? '')
}

export const onlyInBlocks = (statement: string): string => `${statement} can only be used in transaction blocks`

/** For a statement that has no lasting effect on its own. */
export function warnOutsideBlock(session: Session, statement: string): void {
  if (!session.transaction.inBlock) session.warn('no_active_sql_transaction', onlyInBlocks(statement))
}

/** Applies ISOLATION LEVEL, READ ONLY and the like, or with the prefix `default_` makes them the session's defaults. */
export async function setModes(session: Session, modes: readonly Node[] | undefined, prefix = ''): Promise<void> {
  for (const { defname, arg } of definitionsOf(modes)) {
    await session.setConfig(`${prefix}${defname}`, literalOf(arg) ?? '', false)
  }
}

function requireBlock({ transaction }: Session, statement: string): void {
  if (transaction.status === 'idle') throw new SqlError('no_active_sql_transaction', onlyInBlocks(statement))
}

async function begin(session: Session, { kind, options }: TransactionStmt): Promise<string> {
  const { transaction } = session
  if (transaction.status === 'block')
    session.warn('active_sql_transaction', 'there is already a transaction in progress')
  await setModes(session, options)
  transaction.status = 'block'
  return kind === 'TRANS_STMT_START' ? 'START TRANSACTION' : 'BEGIN'
}

async function end(session: Session, wanted: 'COMMIT' | 'ROLLBACK', chain: boolean | undefined): Promise<string> {
  const { transaction, settings } = session
  if (chain) requireBlock(session, `${wanted} AND CHAIN`)
  if (transaction.status === 'idle') session.warn('no_active_sql_transaction', 'there is no transaction in progress')
  const { current } = settings.state
  const tag = transaction.status === 'failed' ? 'ROLLBACK' : wanted
  if (tag === 'COMMIT') await transaction.commit()
  else await transaction.rollback()
  if (chain) {
    session.startStatement()
    transaction.chain(current)
  }
  return tag
}

async function perform(session: Session, tree: TransactionStmt): Promise<string> {
  const { kind, chain, savepoint_name: name = '' } = tree
  switch (kind) {
    case 'TRANS_STMT_BEGIN':
    case 'TRANS_STMT_START':
      return begin(session, tree)
    case 'TRANS_STMT_COMMIT':
      return end(session, 'COMMIT', chain)
    case 'TRANS_STMT_ROLLBACK':
      return end(session, 'ROLLBACK', chain)
    case 'TRANS_STMT_SAVEPOINT':
      requireBlock(session, 'SAVEPOINT')
      await session.transaction.savepoint(name)
      return 'SAVEPOINT'
    case 'TRANS_STMT_RELEASE':
      requireBlock(session, 'RELEASE SAVEPOINT')
      session.transaction.release(name)
      return 'RELEASE'
    case 'TRANS_STMT_ROLLBACK_TO':
      requireBlock(session, 'ROLLBACK TO SAVEPOINT')
      await session.transaction.rollbackTo(name)
      return 'ROLLBACK'
    default:
      throw notSupported('two-phase commit')
  }
}

export const transaction: CommandHandler<'TransactionStmt'> = (statement, { session }) => ({
  ...action(() => perform(session, statement.tree)),
  recovers: endsFailure(statement),
})
