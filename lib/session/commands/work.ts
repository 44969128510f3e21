import {
  analyseChange,
  applyChange,
  type BufferedTransaction,
  type ChangeRequest,
} from '../../executor/modify/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import { newestListing } from '../../lake/privileges/index.js'
import type { DryRun, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import type { Excerpt } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, type Command } from '../backend/index.js'
import { applyDryRun, dryRunOf, type Work } from '../ddl/index.js'
import type { Preparation } from './handler.js'
import { openQuery, prepareQuery } from './select.js'

/** Tries a definition against what other gateways have just committed. */
export async function tryDefinition(
  { session, caller }: Pick<SessionWork, 'session' | 'caller'>,
  excerpt: Excerpt,
): Promise<DryRun> {
  await newestListing(session.warehouse.catalog)
  return dryRunOf(excerpt, session.postgres, caller)
}

export class SessionWork implements Work {
  readonly catalog: BufferedTransaction
  readonly postgres: EmbeddedPostgres

  /** Fails in a read-only transaction. */
  constructor(
    command: string,
    readonly session: Session,
    readonly caller: TrackedCaller,
  ) {
    this.catalog = session.transaction.writer(command)
    this.postgres = session.postgres
  }

  async hasRows(table: string, condition: string): Promise<boolean> {
    const { session, caller } = this
    const query = await prepareQuery({ text: `select 1 from ${table} where ${condition} limit 1` }, { session, caller })
    const source = await openQuery(session, query, [], caller)
    let rows = 0
    for await (const batch of source(['text'])) rows += batch.rows
    return rows > 0
  }

  async change(request: ChangeRequest): Promise<number> {
    const execution = await analyseChange(request, this.session.executor, this.caller)
    return (await applyChange(execution, this.catalog, { formats: [], insertion: 'immediate' })).count
  }
}

type Finish = (work: SessionWork, dryRun: DryRun) => Promise<void>

/** The command for a definition: PostgreSQL tries it, and `finish` makes the warehouse follow. */
export function define(
  command: string,
  excerpt: Excerpt,
  { session }: Preparation,
  finish: Finish = applyDryRun,
): Command {
  return action(async (caller) => {
    const work = new SessionWork(command, session, caller)
    const dryRun = await tryDefinition(work, excerpt)
    await finish(work, dryRun)
    return dryRun.tag
  })
}
