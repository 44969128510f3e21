import { SqlError } from '../../../common/errors/index.js'
import { isSameTable, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { DEFAULT_SCHEMA } from '../discovery/layout.js'
import type { Edits } from './change-set.js'

// The operations that touch no table, and the rules for names. Each listing is the one that the transaction sees.

const missingSchema = (schema: string): SqlError =>
  new SqlError('invalid_schema_name', `schema "${schema}" does not exist`)

const namesIn = ({ tables, unreadable }: Listing): TableName[] => [...tables, ...unreadable]

export function checkNameIsFree(listing: Listing, name: TableName): void {
  if (!listing.schemas.includes(name.schema)) throw missingSchema(name.schema)
  if (namesIn(listing).some((table) => isSameTable(table, name))) {
    throw new SqlError('duplicate_table', `relation "${name.name}" already exists`)
  }
}

export function withSchema(edits: Edits, listing: Listing, schema: string, after: boolean): Edits {
  const exists = listing.schemas.includes(schema)
  if (exists && after) throw new SqlError('duplicate_schema', `schema "${schema}" already exists`)
  if (!exists && !after) throw missingSchema(schema)
  if (schema === DEFAULT_SCHEMA) throw new SqlError('feature_not_supported', `cannot drop schema "${schema}"`)
  if (namesIn(listing).some((table) => table.schema === schema)) {
    throw new SqlError(
      'dependent_objects_still_exist',
      `cannot drop schema ${schema} because other objects depend on it`,
    )
  }
  const before = edits.schemas.get(schema)?.before ?? exists
  return { ...edits, schemas: new Map(edits.schemas).set(schema, { before, after }) }
}
