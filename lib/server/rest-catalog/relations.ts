// Dropping and renaming, which are the statements of SQL.
import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import { identifier } from '../../common/types/index.js'
import type { Identifier } from '../../lake/catalog/index.js'
import type { Json } from '../../lake/metastore/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import { keyOfName, qualified, relationEntries } from '../../postgres/embedded/index.js'
import type { InternalTransaction } from '../../session/connection/index.js'
import { readJson } from './body.js'
import { type CatalogHandler, type CatalogRequest, transact } from './call.js'
import { badRequest, RestError } from './errors.js'
import { checkName, dotted, IDENTIFIER, kindOf, schemaOf } from './names.js'
import { findTable } from './tables.js'
import { findView } from './views.js'

const RENAMING = z.object({ source: IDENTIFIER, destination: IDENTIFIER })

/** An Iceberg view goes by names. Unlike one of SQL's, it neither follows a renamed relation nor holds up a drop. */
async function apartFromViews(
  steps: InternalTransaction,
  subject: TableName,
  statements: readonly string[],
): Promise<void> {
  const listing = await steps.catalog.list()
  const others = relationEntries(listing, 'views').filter(
    ([name, { iceberg }]) => iceberg && !isSameTable(name, subject),
  )
  const set = (name: TableName, value: Json | undefined): Promise<void> =>
    steps.catalog.apply({ kind: 'set-entry', section: 'views', key: keyOfName(name), value })
  for (const [name] of others) await set(name, undefined)
  for (const sql of statements) await steps.run(sql)
  for (const [name] of others) await set(name, listing.sections.get('views')?.get(keyOfName(name)))
}

export async function dropWithin(steps: InternalTransaction, table: TableName, keepsFiles: boolean): Promise<void> {
  if (keepsFiles) await steps.catalog.apply({ kind: 'keep-files', table })
  await apartFromViews(steps, table, [`drop table ${qualified(table)}`])
}

export const dropTable: CatalogHandler = async (call) => {
  const table = findTable(call, call)
  const purge = call.query.get('purgeRequested')?.toLowerCase() ?? 'false'
  if (purge !== 'true' && purge !== 'false') throw badRequest('purgeRequested must be true or false')
  await transact(call, (steps) => dropWithin(steps, table, purge === 'false'))
  return undefined
}

export const dropView: CatalogHandler = async (call) => {
  const { name } = findView(call, call)
  await transact(call, (steps) => apartFromViews(steps, name, [`drop view ${qualified(name)}`]))
  return undefined
}

/** SQL moves and renames in two steps, and the name in between must be free in both schemas. */
function renamingStatements(noun: string, from: TableName, to: TableName): string[] {
  const alter = (name: TableName, action: string): string => `alter ${noun} ${qualified(name)} ${action}`
  const [move, rename] = [`set schema ${identifier(to.schema)}`, `rename to ${identifier(to.name)}`]
  if (from.schema === to.schema) return [alter(from, rename)]
  if (from.name === to.name) return [alter(from, move)]
  const name = randomUUID()
  return [alter(from, `rename to ${identifier(name)}`), alter({ ...from, name }, move), alter({ ...to, name }, rename)]
}

function renaming(noun: string, find: (call: CatalogRequest, identifier: Identifier) => TableName): CatalogHandler {
  return async (call) => {
    const { source, destination } = await readJson(call.request, RENAMING)
    const from = find(call, source)
    const to = { schema: schemaOf(call, destination.namespace), name: destination.name }
    checkName(to.name)
    const holder = kindOf(call.inventory.listing, to)
    if (holder)
      throw new RestError('AlreadyExists', `Cannot rename ${dotted(from)} to ${dotted(to)}. ${holder} already exists`)
    await transact(call, (steps) => apartFromViews(steps, from, renamingStatements(noun, from, to)))
    return undefined
  }
}

export const renameTable = renaming('table', findTable)
export const renameView = renaming('view', (call, source) => findView(call, source).name)
