import type { TrackedCaller } from '../../executor/query/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import type { DryRun } from '../../postgres/embedded/index.js'
import type { Session } from '../backend/index.js'
import { tryDefinition } from '../commands/index.js'
import { persistAccess } from '../ddl/index.js'

/** What a visit can do within one transaction. */
export class InternalTransaction {
  constructor(
    private readonly session: Session,
    private readonly caller: () => TrackedCaller,
    readonly run: (sql: string) => Promise<void>,
  ) {}

  /** No privileges are checked for what is applied to it. */
  get catalog(): StatementCatalog {
    return this.session.transaction.writer('this request')
  }

  /** Fails as a definition would, and changes nothing. */
  check(sql: string): Promise<DryRun> {
    return tryDefinition({ session: this.session, caller: this.caller() }, { text: sql })
  }

  /** Does `work` in the place of a definition, with that definition's checks, owner and default privileges. */
  async as(sql: string, work: () => Promise<void>): Promise<void> {
    const dryRun = await this.check(sql)
    await work()
    await persistAccess(this.catalog, dryRun, this.caller())
  }
}
