import { SQLSTATE } from '../../common/errors/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { ACCESS_CONTROLS, keyOfRelation } from '../../lake/metastore/index.js'
import { storedAccessControl } from '../../lake/privileges/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import type { Caller, DryRun, Guarded, Transition } from '../../postgres/embedded/index.js'
import { Entries } from './entries.js'
import { persistAccessControls } from './persist-access-controls.js'
import { persistRoles } from './persist-roles.js'

/** Gives the warehouse the roles and privileges that a dry run left, once it has that dry run's tables. */
export async function persistAccess(catalog: StatementCatalog, dryRun: DryRun, { events }: Caller): Promise<void> {
  /** One unreadable table must not stop a grant on all. A revoke fails, since it would not hold later. */
  const isKept = ({ after }: Transition<Guarded>): boolean => {
    const isUnreadable = after?.kind === 'table' && dryRun.basis.unreadable.some((one) => isSameTable(one, after))
    if (!isUnreadable || dryRun.tag !== 'GRANT') return true
    const message = `no privileges were granted for "${after.name}", which cannot be read`
    events.notice({ severity: 'WARNING', code: SQLSTATE.warning, message })
    return false
  }
  const entries = new Entries(dryRun.basis)
  persistRoles(entries, dryRun.roles)
  persistAccessControls(entries, { ...dryRun, guarded: dryRun.guarded.filter(isKept) }, await catalog.list())
  await entries.applyTo(catalog)
}

/** For work that gives a table a new identity. Should it be cut short, the table is the administrator's alone. */
export async function preservingAccessControl(
  catalog: StatementCatalog,
  name: TableName,
  work: () => Promise<void>,
): Promise<void> {
  const currentKey = async (): Promise<string> =>
    keyOfRelation((await catalog.list()).tables.find((table) => isSameTable(table, name)) ?? name)
  const oldKey = await currentKey()
  await work()
  const [newKey, entries] = [await currentKey(), new Entries(await catalog.list())]
  entries.add(ACCESS_CONTROLS.set(oldKey, undefined))
  entries.add(ACCESS_CONTROLS.set(newKey, storedAccessControl(entries.basis, oldKey)))
  await entries.applyTo(catalog)
}
