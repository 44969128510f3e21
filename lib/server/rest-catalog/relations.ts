// Dropping and renaming, which have the checks and the effects that they have in SQL.

import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { Identifier } from '../../lake/catalog/index.js'
import type { TableName } from '../../lake/table/index.js'
import type { InternalTransaction } from '../../session/connection/index.js'
import type { DefinitionRequest, RelationKind } from '../../session/ddl/index.js'
import { withoutIcebergViews } from '../../session/ddl/index.js'
import { readJson } from './body.js'
import { type CatalogHandler, type CatalogRequest, transact } from './call.js'
import { badRequest, RestError } from './errors.js'
import { checkName, dotted, IDENTIFIER, kindOf, schemaOf } from './names.js'
import { findTable } from './tables.js'
import { findView } from './views.js'

const RENAMING = z.object({ source: IDENTIFIER, destination: IDENTIFIER })

function apartFromViews(
  transaction: InternalTransaction,
  subject: TableName,
  definitions: readonly DefinitionRequest[],
): Promise<void> {
  return withoutIcebergViews(transaction.catalog, subject, async () => {
    for (const definition of definitions) await transaction.define(definition)
  })
}

export async function dropWithin(
  transaction: InternalTransaction,
  table: TableName,
  keepsFiles: boolean,
): Promise<void> {
  if (keepsFiles) await transaction.catalog.apply({ kind: 'keep-files', table })
  await apartFromViews(transaction, table, [{ kind: 'drop', of: 'table', name: table }])
}

export const dropTable: CatalogHandler = async (call) => {
  const table = findTable(call, call)
  const purge = call.query.get('purgeRequested')?.toLowerCase() ?? 'false'
  if (purge !== 'true' && purge !== 'false') throw badRequest('purgeRequested must be true or false')
  await transact(call, (transaction) => dropWithin(transaction, table, purge === 'false'))
  return undefined
}

export const dropView: CatalogHandler = async (call) => {
  const { name } = findView(call, call)
  await transact(call, (transaction) => apartFromViews(transaction, name, [{ kind: 'drop', of: 'view', name }]))
  return undefined
}

/** SQL moves and renames in two steps, and the name in between must be free in both schemas. */
function renamingSteps(of: RelationKind, from: TableName, to: TableName): DefinitionRequest[] {
  const rename = (name: TableName, newName: string): DefinitionRequest => ({ kind: 'rename', of, name, to: newName })
  const move = (name: TableName): DefinitionRequest => ({ kind: 'set-schema', of, name, to: to.schema })
  if (from.schema === to.schema) return [rename(from, to.name)]
  if (from.name === to.name) return [move(from)]
  const name = randomUUID()
  return [rename(from, name), move({ ...from, name }), rename({ ...to, name }, to.name)]
}

function renaming(of: RelationKind, find: (call: CatalogRequest, identifier: Identifier) => TableName): CatalogHandler {
  return async (call) => {
    const { source, destination } = await readJson(call.request, RENAMING)
    const from = find(call, source)
    const to = { schema: schemaOf(call, destination.namespace), name: destination.name }
    checkName(to.name)
    const holder = kindOf(call.inventory.listing, to)
    if (holder)
      throw new RestError('AlreadyExists', `Cannot rename ${dotted(from)} to ${dotted(to)}. ${holder} already exists`)
    await transact(call, (transaction) => apartFromViews(transaction, from, renamingSteps(of, from, to)))
    return undefined
  }
}

export const renameTable = renaming('table', findTable)
export const renameView = renaming('view', (call, source) => findView(call, source).name)
