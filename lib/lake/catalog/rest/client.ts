import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { SqlError } from '../../../common/errors/index.js'
import { corrupt } from '../../formats/index.js'
import {
  metadataOf,
  type PartitionSpec,
  parseExactJson,
  type Schema,
  type SortOrder,
  type TableCommit,
  type TableMetadata,
  type ViewMetadata,
  viewMetadataOf,
} from '../../iceberg/index.js'
import type { FileAccess, Properties, RestCatalogSettings } from './settings.js'
import { CatalogError, Transport } from './transport.js'

export type Namespace = readonly string[]
export type Identifier = Readonly<{ namespace: Namespace; name: string }>

export type RestTable = Readonly<{ metadata: TableMetadata; access: FileAccess }>

export type CreateTableRequest = Readonly<{
  schema: Schema
  location?: string
  'partition-spec'?: PartitionSpec
  'write-order'?: SortOrder
  properties?: Properties
}>

type Service = Readonly<{ base: string; separator: string; hasViews: boolean; properties: Properties }>

const PROPERTIES = z
  .record(z.string(), z.unknown())
  .transform((all) =>
    Object.entries(all).flatMap(([key, value]) => (value === null ? [] : [[key, String(value)] as const])),
  )
  .transform((entries) => Object.fromEntries(entries))
  .nullish()
const CONFIG = z.object({ defaults: PROPERTIES, overrides: PROPERTIES, endpoints: z.array(z.string()).nullish() })
const PAGE = z.object({
  'next-page-token': z.string().nullish(),
  namespaces: z.array(z.array(z.string())).nullish(),
  identifiers: z.array(z.object({ name: z.string() })).nullish(),
})
const LOADED = z.object({
  'metadata-location': z.string().nullish(),
  metadata: z.object({ location: z.string(), 'table-uuid': z.string().nullish(), 'last-updated-ms': z.number() }),
  config: PROPERTIES,
  'storage-credentials': z.array(z.object({ prefix: z.string(), config: PROPERTIES })).nullish(),
})

/** What a service without views may answer when it is asked for them. */
const NOT_OFFERED = [400, 404, 405, 406, 501]
const MEMORY_PER_CHARACTER = 3

/** The calls of Iceberg's REST catalog API. */
export class RestClient {
  private readonly transport: Transport
  private service: Promise<Service> | undefined
  /** Parsing without loss is slow, and most replies have the metadata of the one before. */
  private readonly parsed = new LRUCache<string, TableMetadata>({ maxSize: 64 << 20 })

  constructor(
    name: string,
    private readonly settings: RestCatalogSettings,
  ) {
    this.transport = new Transport(name, settings)
  }

  async listNamespaces(parent: Namespace): Promise<Namespace[]> {
    const query = parent.length > 0 ? `parent=${await this.encode(parent)}&` : ''
    return (await this.pages(`namespaces?${query}`)).flatMap((page) => page.namespaces ?? [])
  }

  async listTables(namespace: Namespace): Promise<string[]> {
    return this.names(`namespaces/${await this.encode(namespace)}/tables?`)
  }

  async listViews(namespace: Namespace): Promise<string[]> {
    if (!(await this.configured()).hasViews) return []
    return this.names(`namespaces/${await this.encode(namespace)}/views?`).catch((error) =>
      error instanceof CatalogError && NOT_OFFERED.includes(error.status ?? 0) ? [] : Promise.reject(error),
    )
  }

  async loadTable(table: Identifier): Promise<RestTable> {
    return this.tableIn(await this.send('GET', await this.pathOf('tables', table)), table)
  }

  async loadView(view: Identifier): Promise<ViewMetadata> {
    return metadataIn(await this.send('GET', await this.pathOf('views', view)), view, viewMetadataOf)
  }

  async createNamespace(namespace: Namespace): Promise<void> {
    await this.send('POST', 'namespaces', { namespace, properties: {} })
  }

  async dropNamespace(namespace: Namespace): Promise<void> {
    await this.send('DELETE', `namespaces/${await this.encode(namespace)}`)
  }

  /** A staged table comes to exist only with a commit that requires `assert-create`. */
  async createTable(table: Identifier, design: CreateTableRequest, { staged = false } = {}): Promise<RestTable> {
    const body = { ...design, name: table.name, 'stage-create': staged }
    return this.tableIn(await this.send('POST', `namespaces/${await this.encode(table.namespace)}/tables`, body), table)
  }

  /** Fails with 40001 if a requirement does not hold, and with 08007 if the outcome is not known. */
  async commit(table: Identifier, commit: TableCommit): Promise<void> {
    // The status alone decides: a reply that cannot be read does not undo a commit.
    await this.send('POST', await this.pathOf('tables', table), { identifier: table, ...commit })
  }

  async renameTable(source: Identifier, destination: Identifier): Promise<void> {
    await this.send('POST', 'tables/rename', { source, destination })
  }

  async dropTable(table: Identifier, { purge = false } = {}): Promise<void> {
    await this.send('DELETE', `${await this.pathOf('tables', table)}?purgeRequested=${purge}`)
  }

  close(): void {
    this.transport.close()
  }

  private configured(): Promise<Service> {
    this.service ??= this.configure().catch((error) => {
      this.service = undefined
      throw error
    })
    return this.service
  }

  private async configure(): Promise<Service> {
    const { transport, settings } = this
    const query = settings.warehouse ? `?warehouse=${encodeURIComponent(settings.warehouse)}` : ''
    const text = await transport.send('GET', `${transport.uri}/v1/config${query}`)
    const { defaults, overrides, endpoints } = transport.parse(CONFIG, text)
    const properties = { ...defaults, ...overrides }
    const prefix = overrides?.prefix ?? settings.prefix ?? defaults?.prefix
    return {
      base: `${overrides?.uri?.replace(/\/+$/, '') ?? transport.uri}/v1/${prefix ? `${prefix}/` : ''}`,
      separator: properties['namespace-separator'] ?? '%1F',
      hasViews: !endpoints?.length || endpoints.some((endpoint) => /^GET .*\/views$/.test(endpoint)),
      properties,
    }
  }

  private async send(method: 'GET' | 'POST' | 'DELETE', path: string, body?: object): Promise<string> {
    return this.transport.send(method, (await this.configured()).base + path, body)
  }

  private async encode(namespace: Namespace): Promise<string> {
    return namespace.map(encodeURIComponent).join((await this.configured()).separator)
  }

  private async pathOf(kind: 'tables' | 'views', { namespace, name }: Identifier): Promise<string> {
    return `namespaces/${await this.encode(namespace)}/${kind}/${encodeURIComponent(name)}`
  }

  private async names(path: string): Promise<string[]> {
    return (await this.pages(path)).flatMap((page) => page.identifiers ?? []).map(({ name }) => name)
  }

  private async pages(path: string): Promise<z.infer<typeof PAGE>[]> {
    const pages = new Map<string, z.infer<typeof PAGE>>()
    // An empty token asks for the first page. So the end, which has no token, is like any other that was seen before.
    for (let token = ''; !pages.has(token); token = pages.get(token)?.['next-page-token'] ?? '') {
      const text = await this.send('GET', `${path}pageToken=${encodeURIComponent(token)}`)
      pages.set(token, this.transport.parse(PAGE, text))
    }
    return [...pages.values()]
  }

  private async tableIn(text: string, table: Identifier): Promise<RestTable> {
    const reply = this.transport.parse(LOADED, text)
    const key = reply['metadata-location'] ? JSON.stringify([reply['metadata-location'], reply.metadata]) : ''
    const metadata = this.parsed.get(key) ?? metadataIn(text, table, metadataOf)
    if (key) this.parsed.set(key, metadata, { size: text.length * MEMORY_PER_CHARACTER })
    const properties = { ...(await this.configured()).properties, ...reply.config }
    // Such a catalog may keep files or rows from us, which its metadata would give away.
    if (properties['scan-planning-mode'] === 'server') {
      throw new SqlError(
        'feature_not_supported',
        `cannot read table "${table.name}": server-side scan planning is not supported`,
      )
    }
    const scoped = (reply['storage-credentials'] ?? []).map(({ prefix, config }) => ({
      prefix,
      properties: config ?? {},
    }))
    return { metadata, access: { properties, scoped } }
  }
}

function metadataIn<Metadata>(text: string, { name }: Identifier, read: (document: unknown) => Metadata): Metadata {
  try {
    return read((parseExactJson(text) as { metadata?: unknown }).metadata)
  } catch (error) {
    throw corrupt('Iceberg metadata of', name, error)
  }
}
