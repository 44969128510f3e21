import { identifier } from '../../common/types/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import type { DryRun } from '../../postgres/embedded/index.js'
import type { Session } from '../backend/index.js'
import { SessionWork, tryDefinition } from '../commands/index.js'
import { applyDryRun, type DefinitionRequest, definitionFor, persistAccess } from '../ddl/index.js'

/** What an internal session can do within one transaction. PostgreSQL judges each request as the session's role. */
export class InternalTransaction {
  constructor(
    private readonly session: Session,
    private readonly signal: AbortSignal,
  ) {}

  /** No privileges are checked for what is applied to it. */
  get catalog(): StatementCatalog {
    return this.session.transaction.writer('this request')
  }

  /** Fails as the definition would, and changes nothing. */
  dryRun(request: DefinitionRequest): Promise<DryRun> {
    const { session, signal } = this
    return tryDefinition({ session, caller: session.caller({ signal }) }, definitionFor(request))
  }

  /** Has the effects that the definition has in SQL. */
  async define(request: DefinitionRequest): Promise<void> {
    const { session, signal } = this
    const work = new SessionWork(definitionFor(request).command, session, session.caller({ signal }))
    await applyDryRun(work, await this.dryRun(request))
  }

  /** Does `work` in the place of a definition, with that definition's checks, owner and default privileges. */
  async inPlaceOf(request: DefinitionRequest, work: () => Promise<void>): Promise<void> {
    const { session, signal } = this
    const dryRun = await this.dryRun(request)
    await work()
    await persistAccess(this.catalog, dryRun, session.caller({ signal }))
  }

  /** For the rest of the transaction. */
  setSearchPath(schema: string): Promise<void> {
    return this.session.setConfig('search_path', identifier(schema), true)
  }
}
