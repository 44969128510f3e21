import { SqlError } from '../../../common/errors/index.js'
import {
  commitToNewest,
  type StoredTable,
  type TableCommit,
  type TableState,
  untilCommitted,
} from '../../iceberg/index.js'
import { isUnresolved } from '../../storage/index.js'
import type { TableName } from '../../table/index.js'
import { baseOf, type Edits, keepsName, type TableEdit } from '../transaction/change-set.js'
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

/** A table that was created and dropped again needs none. A rename is a call of its own. */
function callsFor(edit: TableEdit): number {
  if ('site' in edit) return edit.name ? 1 : 0
  return edit.name ? Number(!keepsName(edit)) + Number(!edit.change.isEmpty) : 1
}

/** Only one call is atomic. */
export function checkOneCall(catalog: string, { schemas, tables }: Edits): void {
  if ([...tables.values()].reduce((sum, edit) => sum + callsFor(edit), schemas.size) <= 1) return
  throw new SqlError(
    'feature_not_supported',
    `cannot make more than one change to catalog "${catalog}" in a transaction`,
    {
      detail:
        'A transaction can create, write to, rename or drop one of its tables, or create or drop one of its schemas.',
    },
  )
}

export async function commitEdits(
  client: RestClient,
  names: Names,
  edits: Edits,
  summary: Readonly<Record<string, string>>,
): Promise<void> {
  for (const [schema, { after }] of edits.schemas) {
    await (after ? client.createNamespace(names.namespaceOf(schema)) : client.dropNamespace(names.namespaceOf(schema)))
  }
  for (const edit of [...edits.tables.values()].filter(callsFor)) {
    const identifier = edit.name && names.identifierOf(edit.name)
    if ('site' in edit) {
      await untilCommitted(edit.site.storage, async (storage) =>
        send(client, identifier as Identifier, await edit.change.commitOn({ ...baseOf(edit), storage }, { summary })),
      )
    } else if (!identifier) await client.dropTable(names.identifierOf(edit.oldName))
    else if (!keepsName(edit)) await client.renameTable(names.identifierOf(edit.oldName), identifier)
    else await commitToNewest(edit.stored, (newest) => edit.change.commitOn(newest, { summary }))
  }
}
