import type { Listing } from '../../lake/catalog/index.js'
import { SCHEMAS } from '../../lake/metastore/index.js'

export const TEMPORARY_SCHEMA = 'pg_temp'

export const isReservedSchema = (schema: string): boolean =>
  schema !== TEMPORARY_SCHEMA && (schema.startsWith('pg_') || schema === 'information_schema')

/** The Iceberg namespace that a schema is. */
export const levelsOf = (listing: Listing, schema: string): readonly string[] =>
  SCHEMAS.get(listing, schema)?.levels ?? [schema]
