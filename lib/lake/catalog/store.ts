import { SqlError } from '../../common/errors/index.js'
import type { StoredTable, TableMetadata } from '../iceberg/index.js'
import type { Storage } from '../storage/index.js'
import type { Table, TableName, TableVersion } from '../table/index.js'
import type { Catalog, Listing } from './catalog.js'
import type { ChangeSet } from './transaction/change-set.js'

/** A catalog that transactions can change: the warehouse, a REST catalog, or a federation of them. */
export interface Store extends Catalog {
  /** As recent as `list` is. */
  state(): Promise<StoreState>
  /** Knows of every table that has been created, renamed or dropped, so that a write never goes to a table that has lost its name. */
  freshState(): Promise<StoreState>
  /** Reserves a folder for a new table, which nobody sees before the commit. */
  reserve(name: TableName): Promise<ReservedFolder>
  /** Is called after each operation. Fails if the store could not commit all of these changes at once. */
  checkCommittable(changes: ChangeSet): void
  commit(changes: ChangeSet, summary: SnapshotSummary): Promise<void>
}

/** A store at one moment. */
export interface StoreState {
  readonly listing: Listing
  open(name: TableName, version?: TableVersion): Promise<Table>
  /** Fails for a table that cannot be changed. */
  openForWrite(name: TableName): Promise<Readonly<{ id: string; table: StoredTable }>>
  /** Turns a folder of Parquet files into an Iceberg table. */
  convert(name: TableName): Promise<void>
}

/** Entries for the summary of each snapshot that a commit makes. */
export type SnapshotSummary = Readonly<Record<string, string>>

/** Where a table that a transaction creates will be. */
export type ReservedFolder = Readonly<{
  storage: Storage
  root: string
  /** The metadata of a dropped table that is still in the folder, and is being registered again. */
  dropped?: TableMetadata
  /** The identity of the table with this UUID, once it is there. */
  idOf(uuid: string): string
  /** Removes the folder, with everything in it. Never fails. */
  release(): Promise<void>
}>

export const nameKey = ({ schema, name }: TableName): string => `${schema}\0${name}`

/** Starts the identity of each table that a REST catalog keeps. */
export const REST_ID_PREFIX = '/catalogs/'

export const withId = (table: Table, id: string): Table => ({ ...table, definition: { ...table.definition, id } })

export function alreadyIceberg({ name }: TableName): SqlError {
  return new SqlError('wrong_object_type', `"${name}" is an Iceberg table already`)
}

export function missingTable({ schema, name }: TableName): SqlError {
  return new SqlError('undefined_table', `relation "${schema}.${name}" does not exist`)
}
