import type { AddressInfo, Socket } from 'node:net'
import { pino } from 'pino'
import { Sessions } from '../session/index.js'
import { formatAddress, listen } from './listener.js'
import { type Stages, startStages } from './stages.js'

export type GatewayOptions = Readonly<{
  /** The folder that holds the tables. */
  warehouse: string
  /** A loopback address. The default is 127.0.0.1. */
  host?: string
  /** The default is 5433, and 0 picks a free port. */
  port?: number
  /** What every session starts with: Lakewire's options and PostgreSQL's settings, by name. */
  options?: Readonly<Record<string, string | number | boolean>>
  /** Whether to have the functions of PostGIS, from the package `@electric-sql/pglite-postgis`. */
  geospatial?: boolean
  /** The least level of the logs written to standard error. The default is `silent`. */
  logLevel?: 'debug' | 'info' | 'warn' | 'error' | 'silent'
}>

export type Gateway = Readonly<{
  /** `postgresql://HOST:PORT/lake` */
  url: string
  host: string
  port: number
  /** Stops listening, ends every session and stops every thread. */
  close(): Promise<void>
}>

/** Resolves once queries can be answered. On failure nothing is left running. */
export async function startGateway(given: GatewayOptions): Promise<Gateway> {
  const { warehouse, host = '127.0.0.1', options = {}, logLevel = 'silent' } = given
  const log = pino({ level: logLevel, base: undefined }, process.stderr)
  // Listening comes first so that a port in use is reported at once. Until the stages are up, clients are turned away.
  const server = await listen(host, given.port ?? 5433)
  let sessions: Sessions | undefined
  let stages: Stages | undefined
  server.on('connection', (socket: Socket) => (sessions ? sessions.accept(socket) : socket.destroy()))
  server.on('error', (err) => log.error({ err }, 'could not accept a connection'))

  async function stop(): Promise<void> {
    const closed = new Promise((resolve) => server.close(resolve))
    sessions?.close()
    await closed
    await stages?.close()
  }

  try {
    stages = await startStages(warehouse, given.geospatial)
    sessions = await Sessions.start({ ...stages, log }, options)
  } catch (error) {
    await stop()
    throw error
  }

  const { port } = server.address() as AddressInfo
  const url = `postgresql://${formatAddress(host, port)}/lake`
  log.info({ url, warehouse }, 'ready')
  let stopping: Promise<void> | undefined
  return { url, host, port, close: () => (stopping ??= stop().then(() => log.info('stopped'))) }
}
