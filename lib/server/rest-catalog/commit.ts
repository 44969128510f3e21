import { applyUpdates, meets, type Requirement, type TableCommit, type TableState } from '../../lake/iceberg/index.js'
import { readJson } from './body.js'
import type { CatalogHandler, CatalogRequest } from './call.js'
import { createStaged } from './create-table.js'
import { badRequest, RestError } from './errors.js'
import { TABLE_COMMIT } from './models.js'
import { withPartitionIds } from './partition-ids.js'
import { committedTable, type ReadableTable, readableTable } from './tables.js'
import { checkRights, checkUpdates } from './updates.js'

const FAILURES: Readonly<Record<Requirement['type'], string>> = {
  'assert-create': 'table already exists',
  'assert-table-uuid': 'UUID does not match',
  'assert-ref-snapshot-id': 'branch or tag has changed',
  'assert-last-assigned-field-id': 'last assigned field id changed',
  'assert-current-schema-id': 'current schema changed',
  'assert-last-assigned-partition-id': 'last assigned partition id changed',
  'assert-default-spec-id': 'default partition spec changed',
  'assert-default-sort-order-id': 'default sort order changed',
}

const unmet = (type: Requirement['type']): RestError =>
  new RestError('CommitFailed', `Requirement failed: ${FAILURES[type]}`)

export const commitTable: CatalogHandler = async (call) => {
  const commit = await readJson(call.request, TABLE_COMMIT)
  const creating = commit.requirements.filter(({ type }) => type === 'assert-create')
  if (creating.length === 0) {
    const table = readableTable(call, call)
    await call.folders.commit(table.name, table.id, async (newest) => {
      const accepted = await checked(call, table, newest, commit)
      return accepted.updates.length === 0 || newest.commit(accepted)
    })
    return committedTable(call, table.name, table.id)
  }
  if (creating.length < commit.requirements.length) throw badRequest('A new table cannot meet any other requirement')
  return createStaged(call, withPartitionIds(undefined, commit.updates)).catch((error) => {
    throw error.kind === 'AlreadyExists' && error.message.startsWith('Table') ? unmet('assert-create') : error
  })
}

async function checked(
  call: CatalogRequest,
  { rights }: ReadableTable,
  newest: TableState,
  commit: TableCommit,
): Promise<TableCommit> {
  const { storage, root, metadata: base } = newest
  const { requirements } = commit
  const updates = withPartitionIds(base, commit.updates)
  const failed = requirements.find((requirement) => !meets(base, requirement))
  if (failed) throw unmet(failed.type)
  const next = { storage, root, metadata: applyUpdates(base, updates, Math.max(Date.now(), base['last-updated-ms'])) }
  checkRights(rights, base, updates, await checkUpdates(call, base, next, updates))
  return { requirements, updates }
}
