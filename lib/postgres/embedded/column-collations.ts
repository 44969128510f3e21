// Iceberg has no collations, so a table property names that of a column. Only the shadow table needs it.
import { identifier } from '../../common/types/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { ObjectDefinition } from './object-definition.js'
import { literal, oidOf } from './quote.js'

/** Followed by the column's field id. The value is the name of one of PostgreSQL's own collations. */
export const COLLATION_PREFIX = 'lakewire.collation.'

export const collationPropertiesOf = ({ properties = {} }: TableDefinition): Record<string, string> =>
  Object.fromEntries(Object.entries(properties).filter(([key]) => key.startsWith(COLLATION_PREFIX)))

/** A name that PostgreSQL does not know makes the table unreadable. ALTER TABLE would give it a TOAST table. */
export function withCollations<Shadow extends ObjectDefinition>(shadow: Shadow, table: TableDefinition): Shadow {
  const updates = table.columns.flatMap(({ name }, i) => {
    const collation = table.properties?.[`${COLLATION_PREFIX}${table.fieldIds?.[i]}`]
    if (collation === undefined) return []
    return `update pg_attribute set attcollation = ${literal(`pg_catalog.${identifier(collation)}`)}::regcollation
      where attrelid = ${oidOf(table)} and attname = ${literal(name)} and attcollation <> 0`
  })
  return { ...shadow, create: [shadow.create, ...updates].join(';') }
}
