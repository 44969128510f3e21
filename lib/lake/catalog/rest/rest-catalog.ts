import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { type SqlError, toSqlError } from '../../../common/errors/index.js'
import { icebergTable, type LoadedTable, type Schema, type TableState } from '../../iceberg/index.js'
import { Issuer, isRemote, mapConcurrently, normalizeLocation, storageFor } from '../../storage/index.js'
import { isSameTable, type StorageSettings, type Table, type TableName, type TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { MAX_AGE_MS } from '../discovery/discovery-cache.js'
import {
  alreadyIceberg,
  missingTable,
  nameKey,
  REST_ID_PREFIX,
  type ReservedFolder,
  type SnapshotSummary,
  type Store,
  type StoreState,
  withId,
} from '../store.js'
import type { ChangeSet } from '../transaction/change-set.js'
import { type Identifier, type Namespace, RestClient, type RestTable } from './client.js'
import { checkOneCall, commitChanges, storedTable } from './commits.js'
import { findRelations, type LoadedRelation, listingOfRelations, type RestRelation } from './discovery.js'
import { DiscoverySchedule } from './discovery-schedule.js'
import { grantsIn, type RestCatalogSettings, withStore } from './settings.js'
import { CatalogError } from './transport.js'

/** Besides new relations and those in use, a discovery loads this many of those that were loaded longest ago. */
const RELOADS_PER_DISCOVERY = 64
const MAX_TABLES_IN_USE = 64

/** A staged table is asked for only to learn where its files go. Its commit brings the real schema. */
const PLACEHOLDER: Schema = {
  type: 'struct',
  'schema-id': 0,
  fields: [{ id: 1, name: 'id', required: false, type: 'int' }],
}

type RestCatalogOptions = Readonly<{
  name: string
  settings: RestCatalogSettings
  storage: StorageSettings
  onFailure(error: SqlError): void
}>

type Dated<Item> = Readonly<{ begun: number; item: Item }>

/**
 * While the service cannot be reached, its last listing stands and only the statements that read its tables fail.
 * Rows are never read by metadata that is older than MAX_AGE_MS.
 */
export class RestCatalog implements Store {
  readonly name: string
  private readonly client: RestClient
  private readonly schedule: DiscoverySchedule
  private readonly issuer = new Issuer(async (subject) => {
    const { access, metadata } = await this.client.loadTable(JSON.parse(subject))
    return grantsIn(access, metadata.location)
  })
  private listing: Listing = listingOfRelations('', [], [])
  private schemas: ReadonlyMap<string, Namespace> = new Map()
  private relations: ReadonlyMap<string, RestRelation> = new Map()
  /** An unchanged table stays the same object, because its scans are cached by it. */
  private readonly currentTables = new WeakMap<LoadedTable, Table>()
  private readonly loads = new Map<string, Dated<LoadedRelation>>()
  private readonly inUse = new LRUCache<string, Dated<Promise<LoadedTable>>>({ max: MAX_TABLES_IN_USE })
  private isClosed = false

  constructor(private readonly options: RestCatalogOptions) {
    this.name = options.name
    this.client = new RestClient(options.name, options.settings)
    this.schedule = new DiscoverySchedule(
      () => this.discover(),
      (error) => this.isClosed || options.onFailure(error),
    )
  }

  async list(): Promise<Listing> {
    return (await this.state()).listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    return (await this.state()).open(name, version)
  }

  invalidate(): void {
    this.schedule.invalidate()
  }

  close(): Promise<void> {
    this.isClosed = true
    this.issuer.close()
    this.client.close()
    return this.schedule.idle()
  }

  state(): Promise<StoreState> {
    return this.stateWithin(MAX_AGE_MS)
  }

  freshState(): Promise<StoreState> {
    return this.stateWithin(0)
  }

  async reserve(name: TableName): Promise<ReservedFolder> {
    const identifier = this.identifierOf(name)
    const staged = await this.client.createTable(identifier, { schema: PLACEHOLDER }, { staged: true })
    // The folder may hold the files of a table that was dropped, so it is not ours to remove.
    return { ...this.tableStateOf(staged, identifier), idOf: (uuid) => this.idOf(uuid), release: async () => {} }
  }

  checkCommittable(changes: ChangeSet): void {
    checkOneCall(this.name, changes)
  }

  commit(changes: ChangeSet, summary: SnapshotSummary): Promise<void> {
    return commitChanges(this.client, this, changes, summary).finally(() => this.invalidate())
  }

  /** Whether a new schema of this name belongs here. */
  claims(schema: string): boolean {
    const { schemaPrefix } = this.options.settings
    return Boolean(schemaPrefix && schema.startsWith(schemaPrefix))
  }

  hasTable(id: string): boolean {
    return id.startsWith(this.idOf(''))
  }

  namespaceOf(schema: string): Namespace {
    return this.schemas.get(schema) ?? schema.slice(this.options.settings.schemaPrefix?.length).split('.')
  }

  identifierOf(name: TableName): Identifier {
    return (
      this.relations.get(nameKey(name))?.identifier ?? { namespace: this.namespaceOf(name.schema), name: name.name }
    )
  }

  private idOf(uuid: string): string {
    return `${REST_ID_PREFIX}${encodeURIComponent(this.name)}/${uuid}`
  }

  private tableOf(loaded: LoadedTable, version?: TableVersion): Table {
    const known = version ? undefined : this.currentTables.get(loaded)
    const table =
      known ?? withId(icebergTable(loaded, version), this.idOf(loaded.metadata['table-uuid'] ?? loaded.root))
    if (!version) this.currentTables.set(loaded, table)
    return table
  }

  /** The catalog has no one moment to offer, so a state keeps each table as it first finds it. */
  private async stateWithin(maxAgeMs: number): Promise<StoreState> {
    await this.schedule.catchUp()
    const { listing, relations } = this
    const pinned = new Map<RestRelation, Promise<LoadedTable>>()
    const tableNamed = (name: TableName): RestRelation => {
      const relation = relations.get(nameKey(name))
      if (relation?.kind === 'table') return relation
      throw listing.unreadable.find((one) => isSameTable(one, name))?.error ?? missingTable(name)
    }
    const pin = (relation: RestRelation): Promise<LoadedTable> => {
      if (!pinned.has(relation)) pinned.set(relation, this.tableToUse(relation, maxAgeMs))
      return pinned.get(relation) as Promise<LoadedTable>
    }
    return {
      listing,
      open: async (name, version) => this.tableOf(await pin(tableNamed(name)), version),
      convert: (name) => Promise.reject(alreadyIceberg(name)),
      openForWrite: async (name) => {
        const relation = tableNamed(name)
        const loaded = await pin(relation)
        const table = storedTable(this.client, relation.identifier, loaded, () => this.loadTable(relation))
        return { id: this.tableOf(loaded).definition.id as string, table }
      },
    }
  }

  private async tableToUse(relation: RestRelation, maxAgeMs: number): Promise<LoadedTable> {
    const table = await this.recentTable(relation, maxAgeMs)
    const listed = this.loads.get(nameKey(relation.name))?.item
    const { columns } = icebergTable(table).definition
    if (listed?.kind !== 'table' || !isDeepStrictEqual(listed.definition.columns, columns)) this.invalidate()
    return table
  }

  private async discover(): Promise<void> {
    const { schemas, relations } = await findRelations(this.client, this.options.settings.schemaPrefix ?? '')
    const loadedAt = ({ name }: RestRelation): number => this.loads.get(nameKey(name))?.begun ?? 0
    const isDue = (relation: RestRelation, rank: number): boolean =>
      rank < RELOADS_PER_DISCOVERY || loadedAt(relation) === 0 || this.inUse.has(nameKey(relation.name))
    await mapConcurrently(relations.toSorted((a, b) => loadedAt(a) - loadedAt(b)).filter(isDue), async (relation) => {
      this.loads.set(nameKey(relation.name), { begun: performance.now(), item: await this.load(relation) })
    })
    this.schemas = schemas
    this.relations = new Map(relations.map((relation) => [nameKey(relation.name), relation]))
    for (const key of this.loads.keys()) if (!this.relations.has(key)) this.loads.delete(key)
    const loaded = relations.flatMap(({ name }) => this.loads.get(nameKey(name))?.item ?? [])
    const listing = listingOfRelations(this.name, [...schemas.keys()], loaded)
    if (!isDeepStrictEqual(listing, this.listing)) this.listing = listing
  }

  private async load(relation: RestRelation): Promise<LoadedRelation> {
    try {
      if (relation.kind === 'view')
        return { kind: 'view', relation, view: await this.client.loadView(relation.identifier) }
      const table = await (this.inUse.has(nameKey(relation.name))
        ? this.recentTable(relation, 0)
        : this.loadTable(relation))
      return { kind: 'table', relation, definition: this.tableOf(table).definition }
    } catch (error) {
      if (error instanceof CatalogError && error.status === undefined) throw error
      return { kind: 'unreadable', relation, error: toSqlError(error) }
    }
  }

  private recentTable(relation: RestRelation, maxAgeMs: number): Promise<LoadedTable> {
    const key = nameKey(relation.name)
    const now = performance.now()
    const known = this.inUse.get(key)
    if (known && known.begun > Math.max(now - maxAgeMs, this.schedule.invalidated)) return known.item
    const item = this.loadTable(relation)
    this.inUse.set(key, { begun: now, item })
    item.catch(() => this.inUse.delete(key))
    return item
  }

  private async loadTable({ name, identifier }: RestRelation): Promise<LoadedTable> {
    return { ...this.tableStateOf(await this.client.loadTable(identifier), identifier), name, isRegistered: true }
  }

  private tableStateOf({ metadata, access }: RestTable, identifier: Identifier): TableState {
    const root = normalizeLocation(metadata.location)
    const { storage: settings } = this.options
    const grants = grantsIn(access, root)
    const vended =
      grants.length > 0 ? { issuer: this.issuer.name, subject: JSON.stringify(identifier), grants } : undefined
    const s3 = isRemote(root) ? { ...withStore(settings.s3 ?? {}, access, root), vended } : settings.s3
    return { storage: storageFor(root, { ...settings, s3 }), root, metadata }
  }
}
