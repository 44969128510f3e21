import type { SqlError } from '../../common/errors/index.js'
import type { Sections } from '../metastore/index.js'
import type { Column, Table, TableDefinition, TableName, TableVersion } from '../table/index.js'

/** A view that another catalog keeps. `sql` is PostgreSQL's, translated if `dialect` is another. */
export type CatalogView = TableName &
  Readonly<{
    sql: string
    dialect: string
    defaultNamespace: readonly string[]
    /** The schema of that namespace. */
    defaultSchema?: string
    columns: readonly Column[]
  }>

/** Everything that the warehouse held at the last discovery. */
export type Listing = Readonly<{
  /** Always includes `public`. */
  schemas: readonly string[]
  tables: readonly TableDefinition[]
  views?: readonly CatalogView[]
  /** Tables that are there but cannot be read. Only the queries that touch one fail, with its error. */
  unreadable: readonly (TableName & Readonly<{ error: SqlError }>)[]
  /** The metastore's entries, such as views and roles. Read them through a section: `VIEWS.get(listing, name)`. */
  sections: Sections
}>

export interface Catalog {
  /** Cheap enough to call for every statement. Returns the same object until something in it changes. */
  list(): Promise<Listing>
  /** The table as the latest listing describes it, or else at the given version, with the columns of that time. */
  open(name: TableName, version?: TableVersion): Promise<Table>
  /** Makes the next call wait for a new discovery. */
  invalidate(): void
  close(): Promise<void>
}
