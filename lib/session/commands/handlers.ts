import { type Statement, type Trees, unsupported } from '../../postgres/parser/index.js'
import type { Command } from '../backend/index.js'
import { ACCESS } from './access.js'
import { computeStats, vacuum } from './analyze.js'
import { setCached } from './cached.js'
import { change, isChange, optimizeTable } from './changes.js'
import { copy } from './copy.js'
import { createAs, partsOfSelectInto } from './create-as.js'
import { closeCursor, declareCursor, fetch } from './cursors.js'
import { DEFINITIONS } from './definitions.js'
import { explain } from './explain.js'
import { createExternalTable } from './external-table.js'
import type { CommandHandler, Handlers, Preparation } from './handler.js'
import { discard, listen, setConstraints, unlisten } from './housekeeping.js'
import { refresh, showCreate, showMetadata } from './inspection.js'
import { lock } from './lock.js'
import { maintainTable } from './maintenance.js'
import { deallocate, execute, prepare } from './prepare.js'
import { showProfile } from './profile.js'
import { select } from './select.js'
import { listOptions, set, setAmount, show } from './settings.js'
import { endsFailure, transaction } from './transactions.js'

/** Every kind of statement that Lakewire runs, but for those that change rows. */
const HANDLERS: Handlers = {
  SelectStmt(statement, preparation): Command | Promise<Command> {
    const { intoClause } = statement.tree
    if (!intoClause) return select(statement, preparation)
    return createAs(statement, intoClause, partsOfSelectInto(statement), preparation)
  },
  ...DEFINITIONS,
  ...ACCESS,
  MaintenanceStmt: maintainTable,
  OptimizeStmt: optimizeTable,
  VacuumStmt: vacuum,
  ComputeStatsStmt: computeStats,
  SetCachedStmt: setCached,
  CopyStmt: copy,
  ExplainStmt: (statement, preparation) => explain(statement, preparation, prepareStatement),
  ShowProfileStmt: showProfile,
  TransactionStmt: transaction,
  VariableSetStmt: set,
  SetAmountStmt: setAmount,
  ListOptionsStmt: listOptions,
  VariableShowStmt: show,
  ShowCreateStmt: showCreate,
  ShowMetadataStmt: showMetadata,
  CreateExternalTableStmt: createExternalTable,
  RefreshStmt: refresh,
  DeclareCursorStmt: declareCursor,
  FetchStmt: fetch,
  ClosePortalStmt: closeCursor,
  PrepareStmt: prepare,
  ExecuteStmt: execute,
  DeallocateStmt: deallocate,
  DiscardStmt: discard,
  LockStmt: lock,
  ListenStmt: listen,
  UnlistenStmt: unlisten,
  ConstraintsSetStmt: setConstraints,
}

export function prepareStatement<Kind extends keyof Trees>(
  statement: Statement<Kind>,
  preparation: Preparation,
): Command | Promise<Command> {
  if (!endsFailure(statement)) preparation.session.transaction.assertUsable()
  if (isChange({ [statement.kind]: statement.tree })) return change(statement, preparation)
  const handler: CommandHandler<Kind> | undefined = HANDLERS[statement.kind]
  if (!handler) throw unsupported(statement.text)
  return handler(statement, preparation)
}
