import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { SqlError, toSqlError } from '../errors/index.js'
import { mapConcurrently, normalizeLocation, type Storage, storageFor } from '../storage/index.js'
import type { Table, TableDefinition, TableName, TableVersion } from '../table/index.js'
import type { Catalog, Listing } from './catalog.js'
import { findTables, type Place } from './layout.js'
import { type Sighting, sight } from './sighting.js'

/** No listing is served that was begun longer ago than this. */
const MAX_AGE_MS = 1800
/** From this age on the next listing is made in the background, so that a busy gateway does not wait for it. */
const RENEW_AGE_MS = 900
const MAX_FILE_TABLES = 64

type Readable = Readonly<{ name: TableName; place: Place; sighting: Sighting; definition: TableDefinition }>
type Known = Readable | Readonly<{ name: TableName; error: SqlError }>
type Survey = Readonly<{ begun: number; listing: Listing; tables: ReadonlyMap<string, Known> }>

export async function openCatalog(options: Readonly<{ warehouse: string; storage?: Storage }>): Promise<Catalog> {
  const location = normalizeLocation(options.warehouse)
  const catalog = new Warehouse(options.storage ?? storageFor(location), location)
  await catalog.list()
  return catalog
}

const keyOf = ({ schema, name }: TableName): string => `${schema}\0${name}`

class Warehouse implements Catalog {
  private latest: Survey | undefined
  private underWay: Promise<Survey> | undefined
  private invalidated = Number.NEGATIVE_INFINITY
  private readonly fileTables = new LRUCache<string, Table>({ max: MAX_FILE_TABLES })

  constructor(
    private readonly storage: Storage,
    private readonly location: string,
  ) {}

  async list(): Promise<Listing> {
    return (await this.recentSurvey()).listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    const known = (await this.recentSurvey()).tables.get(keyOf(name))
    if (!known) throw missingTable(name)
    if ('error' in known) throw known.error
    return version || known.place.kind === 'iceberg' ? known.sighting.open(version) : this.reopenFiles(known)
  }

  invalidate(): void {
    this.invalidated = performance.now()
  }

  async close(): Promise<void> {
    await this.underWay?.catch(() => undefined)
    this.fileTables.clear()
  }

  /** Plain files are overwritten in place, so what the listing saw of them may be gone. */
  private async reopenFiles({ name, place, sighting, definition }: Readable): Promise<Table> {
    const current = await sight(this.storage, name, place)
    if (current?.fingerprint !== sighting.fingerprint) this.invalidate()
    if (!current) throw missingTable(name)
    const table = await this.load(name, current)
    return isDeepStrictEqual(table.definition.columns, definition.columns) ? table : this.load(name, sighting)
  }

  private async load(name: TableName, sighting: Sighting): Promise<Table> {
    const key = `${keyOf(name)}\0${sighting.fingerprint}`
    const table = this.fileTables.get(key) ?? (await sighting.open())
    this.fileTables.set(key, table)
    return table
  }

  private async recentSurvey(): Promise<Survey> {
    const now = performance.now()
    const oldestAllowed = Math.max(now - MAX_AGE_MS, this.invalidated)
    let survey = this.latest
    while (!survey || survey.begun < oldestAllowed) survey = await this.renew()
    // A failure in the background is met again by the first caller who has to wait.
    if (survey.begun < now - RENEW_AGE_MS) this.renew().catch(() => undefined)
    return survey
  }

  private renew(): Promise<Survey> {
    this.underWay ??= this.survey().finally(() => {
      this.underWay = undefined
    })
    return this.underWay
  }

  private async survey(): Promise<Survey> {
    const begun = performance.now()
    const layout = await findTables(this.storage, this.location)
    const examined = await mapConcurrently(layout.tables, ({ name, place }) => this.examine(name, place))
    const known = examined.filter((table) => table !== undefined)
    const listing: Listing = {
      schemas: layout.schemas,
      sections: new Map(),
      tables: known.flatMap((table) => ('error' in table ? [] : [table.definition])),
      unreadable: known.flatMap((table) => ('error' in table ? [{ ...table.name, error: table.error }] : [])),
    }
    const before = this.latest?.listing
    this.latest = {
      begun,
      listing: before && isDeepStrictEqual(before, listing) ? before : listing,
      tables: new Map(known.map((table) => [keyOf(table.name), table])),
    }
    return this.latest
  }

  private async examine(name: TableName, place: Place): Promise<Known | undefined> {
    const before = this.latest?.tables.get(keyOf(name))
    try {
      const sighting = await sight(this.storage, name, place)
      if (!sighting) return undefined
      if (before && 'sighting' in before && before.sighting.fingerprint === sighting.fingerprint) return before
      return { name, place, sighting, definition: (await sighting.open()).definition }
    } catch (thrown) {
      const error = toSqlError(thrown)
      return before && 'error' in before && before.error.message === error.message ? before : { name, error }
    }
  }
}

function missingTable({ schema, name }: TableName): SqlError {
  return new SqlError('undefined_table', `relation "${schema}.${name}" does not exist`)
}
