import type { Parameter } from '../../common/types/index.js'
import type { PreparedQuery, TrackedCaller } from '../../executor/query/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { newestListing } from '../../lake/privileges/index.js'
import type { DryRun, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import type { Excerpt } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, type Command } from '../backend/index.js'
import { applyDryRun, dryRunOf, type Work } from '../ddl/index.js'
import { changeCommand } from './changes.js'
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
  readonly catalog: StatementCatalog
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
    const source = await openQuery(
      this.session,
      await this.prepare(`select 1 from ${table} where ${condition} limit 1`),
      [],
      this.caller,
    )
    let rows = 0
    for await (const batch of source(['text'])) rows += batch.rows
    return rows > 0
  }

  async change(sql: string, types: readonly number[] = [], parameters: readonly Parameter[] = []): Promise<number> {
    const run = await changeCommand(this.session, await this.prepare(sql, types)).bind(parameters, this.caller)
    const tag = String(await run([]))
    return Number(tag.slice(tag.lastIndexOf(' ')))
  }

  private prepare(text: string, parameterTypes?: readonly number[]): Promise<PreparedQuery> {
    return prepareQuery({ text }, { session: this.session, caller: this.caller, parameterTypes })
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
