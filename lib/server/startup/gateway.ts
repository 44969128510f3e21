import { type Logger, pino } from 'pino'
import type { TrinoSettings } from '../../executor/trino/index.js'
import type { RestCatalogSettings } from '../../lake/catalog/index.js'
import type { CacheSettings, S3Settings } from '../../lake/table/index.js'
import type { LoginOptions } from '../../session/auth/index.js'
import { addHealthRoutes, type GatewayPhase } from '../http/index.js'
import type { Controls } from './controls.js'
import { startEngines } from './engines.js'
import { Listeners } from './listeners.js'
import type { LogsOptions } from './logs.js'
import type { PolicyOptions } from './policy-schema.js'

export type GatewayOptions = PolicyOptions &
  LoginOptions &
  LogsOptions &
  Readonly<{
    /** The folder or `s3://` prefix that holds the tables. */
    warehouse: string
    s3?: S3Settings
    /** Where parts of remote files are kept, and how much of them. */
    cache?: CacheSettings
    /** Iceberg REST catalogs to serve beside the warehouse, by name. */
    catalogs?: Readonly<Record<string, RestCatalogSettings>>
    /** Other engines that large queries can go to. */
    engines?: Readonly<{ trino?: TrinoSettings }>
    /** The default is 127.0.0.1. One beyond loopback takes `authentication`, or else `insecure`. */
    host?: string
    insecure?: boolean
    /** The default is 5433, and 0 picks a free port. */
    port?: number
    /** Without it there is no HTTP listener, unless `port` is 0. */
    httpPort?: number
    /** The names by which browsers reach the HTTP listener, besides `host`, `localhost` and any address. */
    httpHosts?: readonly string[]
    /** Whether every connection starts with a header of the PROXY protocol. */
    proxyProtocol?: boolean
    /** From 1 to 127: the first byte of each session's pid, by which a proxy can route a cancel. */
    gatewayId?: number
    /** For the whole process: bytes, a size such as `8g`, or a share of what it may use. The default is `80%`. */
    memoryLimit?: string | number
    /** Where queries spill. The default is the system's temporary directory. */
    scratchDirectory?: string
    /** How long `drain` waits: milliseconds, or a time such as `2min`. The default is `30s`. */
    drainTimeout?: string | number
    /** Whether to have the functions of PostGIS, from the package `@electric-sql/pglite-postgis`. */
    geospatial?: boolean
    /** Refuses every write. */
    readOnly?: boolean
    /** The least level of the logs written to standard error. The default is `silent`. */
    logLevel?: 'debug' | 'info' | 'warn' | 'error' | 'silent'
  }>

export type Gateway = Controls &
  Readonly<{
    /** `postgresql://HOST:PORT/lake` */
    url: string
    host: string
    port: number
    /** `http://HOST:PORT/`, if there is an HTTP listener. */
    httpUrl?: string
  }>

/** Resolves once queries can be answered. On failure nothing is left running. */
export async function startGateway(given: GatewayOptions): Promise<Gateway> {
  const { warehouse, host = '127.0.0.1', logLevel = 'silent' } = given
  const log = pino({ level: logLevel, base: undefined }, process.stderr)
  const listeners = new Listeners(log, given.authentication !== undefined || given.insecure === true)
  let phase: GatewayPhase = 'starting'
  addHealthRoutes(listeners.router, () => phase)
  try {
    // Listening comes first so that a port in use is reported at once.
    const addresses = await listeners.open(host, given.port ?? 5433, given.httpPort)
    const { drain, ...controls } = await start(given, listeners, log)
    phase = 'ready'
    log.info({ url: addresses.url, warehouse }, 'ready')
    let draining: Promise<void> | undefined
    return {
      ...addresses,
      ...controls,
      host,
      drain(): Promise<void> {
        phase = 'draining'
        draining ??= drain()
        return draining
      },
    }
  } catch (error) {
    await listeners.close()
    throw error
  }
}

/** The engines' threads start while this thread loads the modules of all that lies above them. */
async function start(given: GatewayOptions, listeners: Listeners, log: Logger): Promise<Controls> {
  const { warehouse, s3, cache, catalogs } = given
  const onFailure = ({ message }: Error): void => log.warn(message)
  const [engines, { serve }] = await Promise.all([
    startEngines({ warehouse, s3, cache, catalogs, onFailure }, given),
    import('./serve.js'),
  ])
  return serve(engines, given, listeners, log)
}
