import type { Transaction } from '../../lake/catalog/index.js'
import type { Caller, Rehearsal } from '../../postgres/embedded/index.js'
import type { Session } from '../backend/index.js'
import { rehearse } from '../commands/index.js'
import { keepAccess } from '../ddl/index.js'

/** What a visit can do within one transaction. */
export class Steps {
  constructor(
    private readonly session: Session,
    private readonly caller: () => Caller,
    readonly run: (sql: string) => Promise<void>,
  ) {}

  /** No privileges are checked for what is applied to it. */
  get catalog(): Transaction {
    return this.session.transaction.writer('this request')
  }

  /** Fails as a definition would, and changes nothing. */
  check(sql: string): Promise<Rehearsal> {
    return rehearse({ session: this.session, caller: this.caller() }, { text: sql })
  }

  /** Does `work` in the place of a definition, with that definition's checks, owner and default privileges. */
  async as(sql: string, work: () => Promise<void>): Promise<void> {
    const rehearsal = await this.check(sql)
    await work()
    await keepAccess(this.catalog, rehearsal, this.caller())
  }
}
