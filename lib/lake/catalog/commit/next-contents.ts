import type { MetastoreContents } from '../../metastore/index.js'
import { DEFAULT_SCHEMA, pathWithin } from '../discovery/layout.js'
import { baseOf, type ChangeSet, keepsName } from '../transaction/change-set.js'

/** What the metastore holds once these changes are committed: its schemas, the names of its tables, and its entries. */
export function nextContents(warehouse: string, contents: MetastoreContents, changes: ChangeSet): MetastoreContents {
  const [schemas, tables] = [new Map(contents.schemas), new Map(contents.tables)]
  for (const table of changes.tables) {
    const oldName = table.kind === 'existing' ? table.oldName : undefined
    const name = table.name ?? oldName
    if (!name || keepsName(table)) continue
    const { root, metadata } = baseOf(table)
    const path = pathWithin(warehouse, root)
    const uuid = table.change.definitionOn(metadata)['table-uuid'] ?? undefined
    const entry = { schema: name.schema, name: name.name, uuid, dropped: table.name ? undefined : true }
    tables.set(path, { ...(oldName && tables.get(path)), ...entry })
    // A schema outlasts its last table, even if nothing but that table's folder had made it one.
    const oldSchema = oldName?.schema ?? DEFAULT_SCHEMA
    if (oldSchema !== DEFAULT_SCHEMA) schemas.set(oldSchema, { ...schemas.get(oldSchema), dropped: undefined })
  }
  for (const [schema, { exists }] of changes.schemas) schemas.set(schema, exists ? {} : { dropped: true })
  return { ...contents, schemas, tables, sections: changes.entries.applyTo(contents.sections) }
}
