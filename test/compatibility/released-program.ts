// A program that uses all of the types of the release. It is compiled and never run. Options are written as literals,
// since only there does TypeScript report a key that no longer exists.
import type { RecordBatch, Table } from 'apache-arrow'
import {
  type Gateway,
  type GatewayOptions,
  type Lake,
  type LakeOptions,
  type LakeTable,
  openLake,
  type Partition,
  type ReadOptions,
  startGateway,
  type TableWriter,
  type WriterOptions,
} from 'lakewire'

declare const text: string
declare const texts: readonly string[]
declare const number: number
declare const flag: boolean
declare const amount: string | number
declare const setting: string | number | boolean
declare const method: 'password' | 'certificate' | 'either' | 'both'
declare const logLevel: 'debug' | 'info' | 'warn' | 'error' | 'silent'
declare const version: bigint | string | Date
declare const values: readonly (string | number | bigint | boolean | Date | null)[]
declare const rows: Table | RecordBatch

/** Compiles if the value has this type. */
declare function check<Expected>(value: Expected): void

const gateway = await startGateway({
  warehouse: text,
  host: text,
  port: number,
  httpPort: number,
  httpHosts: texts,
  insecure: flag,
  readOnly: flag,
  proxyProtocol: flag,
  geospatial: flag,
  gatewayId: number,
  memoryLimit: amount,
  scratchDirectory: text,
  drainTimeout: amount,
  logLevel,
  s3: {
    endpoint: text,
    region: text,
    pathStyle: flag,
    credentials: { accessKeyId: text, secretAccessKey: text, sessionToken: text },
    timeoutMs: number,
    attempts: number,
  },
  cache: { folder: text, maxBytes: number },
  catalogs: {
    any: {
      uri: text,
      warehouse: text,
      prefix: text,
      schemaPrefix: text,
      token: text,
      oauth2: { clientId: text, clientSecret: text, scope: text, tokenUri: text },
      headers: { any: text },
      timeoutMs: number,
    },
  },
  engines: { trino: { url: text, catalog: text, user: text, credentials: { password: text }, autoThreshold: number } },
  authentication: { method, administrator_password: text },
  tls: { certificate: text, key: text, client_ca: text, required: flag },
  queryLog: { enabled: flag, retentionDays: number, flushInterval: amount },
  lineage: { retentionDays: number, openLineage: { url: text, namespace: text, apiKey: text } },
  peers: { urls: texts, secret: text },
  options: { any: setting },
  pools: {
    empty: null,
    any: {
      max_running: amount,
      max_queued: amount,
      queue_timeout: amount,
      max_memory: amount,
      min_query_memory: amount,
      max_query_memory: amount,
      roles: [text],
      quotas: { users: { any: amount }, groups: { any: amount } },
      options: { any: setting },
    },
  },
  placement: [{ role: text, pool: text }],
  quotas: { users: { any: amount }, groups: { any: amount } },
  limits: {
    max_connections: amount,
    login_timeout: amount,
    max_statement_size: amount,
    max_prepared_statements: amount,
    max_portals: amount,
  },
})

// What was optional stays so.
check<GatewayOptions[]>([
  { warehouse: text },
  { warehouse: text, s3: {}, cache: {}, engines: {}, authentication: {}, queryLog: {}, lineage: {} },
  { warehouse: text, pools: { any: { quotas: {} } }, quotas: {}, limits: {}, tls: { certificate: text, key: text } },
  { warehouse: text, s3: { credentials: { accessKeyId: text, secretAccessKey: text } } },
  { warehouse: text, catalogs: { a: { uri: text }, b: { uri: text, oauth2: { clientId: text, clientSecret: text } } } },
  { warehouse: text, engines: { trino: { url: text, catalog: text, user: text } } },
  { warehouse: text, engines: { trino: { url: text, catalog: text, user: text, credentials: { token: text } } } },
  { warehouse: text, lineage: { openLineage: { url: text } } },
])

check<Gateway>(gateway)
check<[string, string, number, string | undefined]>([gateway.url, gateway.host, gateway.port, gateway.httpUrl])
declare const given: GatewayOptions
const { options, pools, placement, quotas, limits, authentication, tls, s3, cache, catalogs } = given
check<Promise<void>[]>([
  gateway.reload({}),
  gateway.reload({ options, pools, placement, quotas, limits, authentication, tls }),
  gateway.drain(),
  gateway.close(),
])

const lake = await openLake({ warehouse: text, s3, cache, catalogs })
check<LakeOptions>({ warehouse: text })
check<Lake>(lake)
check<Promise<LakeTable>[]>([lake.table(text), lake.table(text, {}), lake.table(text, { schema: text })])
check<Promise<void>>(lake.close())

const table = await lake.table(text)
check<ReadOptions>({})
check<AsyncGenerator<RecordBatch, void, undefined>[]>([
  table.read(),
  table.read({ columns: texts, filter: text, values, version }),
])
check<Promise<Partition[]>[]>([table.partitions(), table.partitions({}), table.partitions({ version })])
check<{ values: Readonly<Record<string, string | null>>; rows: number; files: number; bytes: number }[]>(
  await table.partitions(),
)

const writer = table.writer({ commitBytes: number, commitIntervalMs: number })
check<WriterOptions>({})
check<TableWriter[]>([writer, table.writer()])
check<Promise<void>[]>([writer.append(rows), writer.commit(), writer.close()])

// Everything above would compile if the declarations had decayed to `any`.
// @ts-expect-error: no such option
await startGateway({ warehouse: text, unknown: flag })
// @ts-expect-error: no such option
await openLake({ warehouse: text, s3: { unknown: flag } })
// @ts-expect-error: no such option
table.read({ unknown: flag })
