// The metastore entries that no dry run shows: a role's settings, and what the REST catalog keeps of its own.
import type { Namespace, Properties, StatementCatalog } from '../../lake/catalog/index.js'
import { ROLES, SCHEMAS, VIEWS, type ViewEntry } from '../../lake/metastore/index.js'
import type { Role } from '../../lake/privileges/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import type { Entries } from './entries.js'

export function addRoleSettings(
  entries: Entries,
  { name, ...role }: Role,
  settings: ReadonlyMap<string, string>,
): void {
  entries.add(ROLES.set(name, { ...role, settings: settings.size > 0 ? Object.fromEntries(settings) : undefined }))
}

export function persistNamespace(
  catalog: StatementCatalog,
  levels: Namespace,
  { comment = '', ...properties }: Properties,
): Promise<void> {
  return catalog.apply(SCHEMAS.set(levels.join('.'), { comment, levels: [...levels], properties }))
}

/** An Iceberg view has no `sql` of PostgreSQL's. That is translated from its metadata when it is read. */
export function persistIcebergView(
  catalog: StatementCatalog,
  name: TableName,
  view: Pick<ViewEntry, 'options' | 'comment' | 'iceberg'>,
): Promise<void> {
  return catalog.apply(VIEWS.set(name, { sql: '', ...view }))
}

/**
 * Does `work` without the Iceberg views other than `subject`. They go by names, so unlike SQL's views they neither
 * follow a renamed relation nor hold up a drop.
 */
export async function withoutIcebergViews(
  catalog: StatementCatalog,
  subject: TableName,
  work: () => Promise<void>,
): Promise<void> {
  const listing = await catalog.list()
  const others = VIEWS.entries(listing).filter(([name, { iceberg }]) => iceberg && !isSameTable(name, subject))
  for (const [name] of others) await catalog.apply(VIEWS.set(name, undefined))
  await work()
  for (const [name] of others) await catalog.apply(VIEWS.restore(listing, name))
}
