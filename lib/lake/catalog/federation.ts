import { SqlError } from '../../common/errors/index.js'
import type { Table, TableName, TableVersion } from '../table/index.js'
import type { Listing } from './catalog.js'
import type { RestCatalog } from './rest/rest-catalog.js'
import { nameKey, type ReservedFolder, type SnapshotSummary, type Store, type StoreState } from './store.js'
import type { ChangeSet } from './transaction/change-set.js'

/** `owners` has, by name, the index in `parts` of the listing that has a relation, or the error if two do. */
type Merged = Readonly<{ parts: readonly Listing[]; listing: Listing; owners: ReadonlyMap<string, number | SqlError> }>

/** The warehouse and some REST catalogs as one. Schemas of one name are joined. */
export class Federation implements Store {
  private readonly all: readonly Store[]
  private merged: Merged | undefined

  constructor(
    private readonly warehouse: Store,
    private readonly catalogs: readonly RestCatalog[],
  ) {
    this.all = [warehouse, ...catalogs]
  }

  async list(): Promise<Listing> {
    return (await this.state()).listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    return (await this.state()).open(name, version)
  }

  invalidate(): void {
    for (const store of this.all) store.invalidate()
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((store) => store.close()))
  }

  async state(): Promise<StoreState> {
    return this.stateOver(await Promise.all(this.all.map((store) => store.state())))
  }

  async freshState(): Promise<StoreState> {
    return this.stateOver(await Promise.all(this.all.map((store) => store.freshState())))
  }

  reserve(name: TableName): Promise<ReservedFolder> {
    return this.storeOf(name.schema).reserve(name)
  }

  checkCommittable(changes: ChangeSet): void {
    this.targetOf(changes).checkCommittable(changes)
  }

  async commit(changes: ChangeSet, summary: SnapshotSummary): Promise<void> {
    await this.targetOf(changes).commit(changes, summary)
  }

  /** Where a new table of the schema goes, or the schema itself if it is new. */
  private storeOf(schema: string): Store {
    const holder = this.all.find((_, i) => this.merged?.parts[i]?.schemas.includes(schema))
    return holder ?? this.catalogs.find((catalog) => catalog.claims(schema)) ?? this.warehouse
  }

  /** The one store that the changes belong to. */
  private targetOf({ schemas, tables, entries }: ChangeSet): Store {
    const targets = new Set([...schemas.keys()].map((schema) => this.storeOf(schema)))
    if (!entries.isEmpty) targets.add(this.warehouse)
    for (const table of tables) {
      targets.add(this.catalogs.find((catalog) => catalog.hasTable(table.id)) ?? this.warehouse)
      const oldSchema = table.kind === 'existing' ? table.oldName.schema : undefined
      if (table.name && table.name.schema !== oldSchema) targets.add(this.storeOf(table.name.schema))
    }
    const [first = this.warehouse, second] = targets
    if (!second) return first
    throw new SqlError(
      'feature_not_supported',
      `cannot change ${this.describe(first)} and ${this.describe(second)} in one transaction`,
    )
  }

  private describe(store: Store | undefined): string {
    const catalog = this.catalogs.find((one) => one === store)
    return catalog ? `catalog "${catalog.name}"` : 'the warehouse'
  }

  private stateOver(states: readonly StoreState[]): StoreState {
    const parts = states.map(({ listing }) => listing)
    if (!this.merged?.parts.every((part, i) => part === parts[i])) this.merged = this.merge(parts)
    const { listing, owners } = this.merged
    const stateWith = (name: TableName): StoreState => {
      const owner = owners.get(nameKey(name)) ?? 0
      if (owner instanceof SqlError) throw owner
      return states[owner] as StoreState
    }
    return {
      listing,
      open: async (name, version) => stateWith(name).open(name, version),
      openForWrite: async (name) => stateWith(name).openForWrite(name),
      convert: async (name) => stateWith(name).convert(name),
    }
  }

  private merge(parts: readonly Listing[]): Merged {
    const owners = new Map<string, number | SqlError>()
    const clashes: Listing['unreadable'][number][] = []
    for (const [i, { tables, views = [], unreadable }] of parts.entries()) {
      for (const { schema, name } of [...tables, ...views, ...unreadable]) {
        const key = nameKey({ schema, name })
        const owner = owners.get(key)
        if (owner === undefined) owners.set(key, i)
        if (typeof owner !== 'number') continue
        const message = `relation "${schema}.${name}" is in both ${this.describe(this.all[owner])} and ${this.describe(this.all[i])}`
        const error = new SqlError('duplicate_table', message, { hint: 'Give a catalog a schema_prefix.' })
        owners.set(key, error)
        clashes.push({ schema, name, error })
      }
    }
    const isClear = (name: TableName): boolean => typeof owners.get(nameKey(name)) === 'number'
    const listing: Listing = {
      ...(parts[0] as Listing),
      schemas: [...new Set(parts.flatMap(({ schemas }) => schemas))],
      tables: parts.flatMap(({ tables }) => tables).filter(isClear),
      views: parts.flatMap(({ views = [] }) => views).filter(isClear),
      unreadable: [...parts.flatMap(({ unreadable }) => unreadable).filter(isClear), ...clashes],
    }
    return { parts, listing, owners }
  }
}
