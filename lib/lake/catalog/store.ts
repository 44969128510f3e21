import { SqlError } from '../../common/errors/index.js'
import type { StoredTable, TableMetadata } from '../iceberg/index.js'
import type { Storage } from '../storage/index.js'
import type { Table, TableName, TableVersion } from '../table/index.js'
import type { Catalog, Listing } from './catalog.js'
import type { Edits } from './transaction/change-set.js'

/** What a transaction needs of the catalog that it changes. */
export interface Store extends Catalog {
  /** As recent as `list` is. */
  view(): Promise<StoreView>
  /** Knows of every table that has been created, renamed or dropped, so that no write goes to a name's last holder. */
  freshView(): Promise<StoreView>
  /** Finds a place for a new table, which nobody sees before the commit. */
  reserve(name: TableName): Promise<Site>
  /** Fails, before anything is written, if it cannot commit all of these at once. */
  admit(edits: Edits): void
  commit(edits: Edits, summary: Readonly<Record<string, string>>): Promise<void>
}

/** A catalog at one moment. */
export interface StoreView {
  readonly listing: Listing
  open(name: TableName, version?: TableVersion): Promise<Table>
  /** Fails for a table that cannot be changed. */
  stored(name: TableName): Promise<Readonly<{ id: string; table: StoredTable }>>
  /** Turns a folder of Parquet files into an Iceberg table. */
  convert(name: TableName): Promise<void>
}

export type Site = Readonly<{
  storage: Storage
  root: string
  /** The table that is still there, and is to be given a name again. */
  dropped?: TableMetadata
  /** The identity of the table with this UUID, once it is there. */
  idOf(uuid: string): string
  /** Gives the place up, with everything in it. Never fails. */
  release(): Promise<void>
}>

export const keyOf = ({ schema, name }: TableName): string => `${schema}\0${name}`

/** Starts the identity of each table that a REST catalog keeps. */
export const REST_ID_PREFIX = '/catalogs/'

export const withId = (table: Table, id: string): Table => ({ ...table, definition: { ...table.definition, id } })

export function alreadyIceberg({ name }: TableName): SqlError {
  return new SqlError('wrong_object_type', `"${name}" is an Iceberg table already`)
}

export function missingTable({ schema, name }: TableName): SqlError {
  return new SqlError('undefined_table', `relation "${schema}.${name}" does not exist`)
}
