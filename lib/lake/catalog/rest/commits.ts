import { SqlError } from '../../../common/errors/index.js'
import {
  attemptCommit,
  commitToNewest,
  type StoredTable,
  type TableCommit,
  type TableState,
} from '../../iceberg/index.js'
import { isUnresolved } from '../../storage/index.js'
import type { TableName } from '../../table/index.js'
import type { SnapshotSummary } from '../store.js'
import { baseOf, type ChangedTable, type ChangeSet, type ExistingTable, keepsName } from '../transaction/change-set.js'
import type { Identifier, Namespace, RestClient } from './client.js'

/** How a catalog's own names follow from those that clients know. */
export type Names = Readonly<{ namespaceOf(schema: string): Namespace; identifierOf(name: TableName): Identifier }>

/** `load` gives the table's newest state. */
export function storedTable(
  client: RestClient,
  identifier: Identifier,
  state: TableState,
  load: () => Promise<TableState>,
): StoredTable {
  const table: StoredTable = {
    ...state,
    async newest(): Promise<StoredTable> {
      const newest = await load()
      return newest.metadata === state.metadata ? table : storedTable(client, identifier, newest, load)
    },
    commit: (commit) =>
      send(client, identifier, commit).catch((error) => (error.code === '40001' ? false : Promise.reject(error))),
  }
  return table
}

/** When the reply is lost, the new snapshot shows that the commit landed. Its absence shows nothing: it may land yet. */
async function send(client: RestClient, identifier: Identifier, commit: TableCommit): Promise<true> {
  try {
    await client.commit(identifier, commit)
    return true
  } catch (error) {
    const added = commit.updates.find((update) => update.action === 'add-snapshot')
    if (!added || !isUnresolved(error)) throw error
    const now = await client.loadTable(identifier).catch(() => undefined)
    if (now?.metadata.snapshots?.some((one) => one['snapshot-id'] === added.snapshot['snapshot-id'])) return true
    throw error
  }
}

/** One request to a catalog. */
type CatalogCall =
  | Readonly<{ kind: 'create-namespace' | 'drop-namespace'; schema: string }>
  | Readonly<{ kind: 'create-table'; name: TableName; table: ChangedTable }>
  | Readonly<{ kind: 'update-table'; table: ExistingTable }>
  | Readonly<{ kind: 'rename-table'; from: TableName; to: TableName }>
  | Readonly<{ kind: 'drop-table'; name: TableName }>

function callsFor({ schemas, tables }: ChangeSet): CatalogCall[] {
  const namespaces = [...schemas].map(
    ([schema, { exists }]): CatalogCall => ({ kind: exists ? 'create-namespace' : 'drop-namespace', schema }),
  )
  return [...namespaces, ...tables.flatMap(callsForTable)]
}

function callsForTable(table: ChangedTable): CatalogCall[] {
  const { name } = table
  if (table.kind === 'created') return name ? [{ kind: 'create-table', name, table }] : []
  if (!name) return [{ kind: 'drop-table', name: table.oldName }]
  const calls: CatalogCall[] = table.change.isEmpty ? [] : [{ kind: 'update-table', table }]
  return keepsName(table) ? calls : [...calls, { kind: 'rename-table', from: table.oldName, to: name }]
}

/** Only one call is atomic. */
export function checkOneCall(catalog: string, changes: ChangeSet): void {
  if (callsFor(changes).length <= 1) return
  throw new SqlError(
    'feature_not_supported',
    `cannot make more than one change to catalog "${catalog}" in a transaction`,
    {
      detail:
        'A transaction can create, write to, rename or drop one of its tables, or create or drop one of its schemas.',
    },
  )
}

export async function commitChanges(
  client: RestClient,
  names: Names,
  changes: ChangeSet,
  summary: SnapshotSummary,
): Promise<void> {
  for (const call of callsFor(changes)) await makeCall(client, names, call, summary)
}

function makeCall(client: RestClient, names: Names, call: CatalogCall, summary: SnapshotSummary): Promise<unknown> {
  switch (call.kind) {
    case 'create-namespace':
      return client.createNamespace(names.namespaceOf(call.schema))
    case 'drop-namespace':
      return client.dropNamespace(names.namespaceOf(call.schema))
    case 'create-table': {
      const [identifier, base] = [names.identifierOf(call.name), baseOf(call.table)]
      return attemptCommit(base.storage, async (storage) =>
        send(client, identifier, await call.table.change.commitOn({ ...base, storage }, { summary })),
      )
    }
    case 'update-table':
      return commitToNewest(call.table.stored, (newest) => call.table.change.commitOn(newest, { summary }))
    case 'rename-table':
      return client.renameTable(names.identifierOf(call.from), names.identifierOf(call.to))
    case 'drop-table':
      return client.dropTable(names.identifierOf(call.name))
  }
}
