import { SqlError } from '../../../common/errors/index.js'
import { isSameTable, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { DEFAULT_SCHEMA } from '../discovery/layout.js'

// The rules for the names of tables and schemas. Each listing is the one that the transaction sees.

const missingSchema = (schema: string): SqlError =>
  new SqlError('invalid_schema_name', `schema "${schema}" does not exist`)

const namesIn = ({ tables, unreadable }: Listing): TableName[] => [...tables, ...unreadable]

export function checkNameIsFree(listing: Listing, name: TableName): void {
  if (!listing.schemas.includes(name.schema)) throw missingSchema(name.schema)
  if (namesIn(listing).some((table) => isSameTable(table, name))) {
    throw new SqlError('duplicate_table', `relation "${name.name}" already exists`)
  }
}

export function checkSchemaIsFree(listing: Listing, schema: string): void {
  if (listing.schemas.includes(schema)) throw new SqlError('duplicate_schema', `schema "${schema}" already exists`)
}

export function checkSchemaCanBeDropped(listing: Listing, schema: string): void {
  if (!listing.schemas.includes(schema)) throw missingSchema(schema)
  if (schema === DEFAULT_SCHEMA) throw new SqlError('feature_not_supported', `cannot drop schema "${schema}"`)
  if (namesIn(listing).some((table) => table.schema === schema)) {
    throw new SqlError(
      'dependent_objects_still_exist',
      `cannot drop schema ${schema} because other objects depend on it`,
    )
  }
}
