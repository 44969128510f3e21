import { readFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import pLimit from 'p-limit'
import { toSqlError } from '../../common/errors/index.js'
import type { GatewayOptions } from './gateway.js'

const HELP = `Usage: lakewire serve <warehouse> [options]

Serves the Iceberg tables and data files (Parquet, CSV, JSON, Avro, Arrow) in a
folder or an s3:// prefix to PostgreSQL clients.
Once ready, prints the address to connect to. Logs go to standard error.

Options:
  --host HOST    the address to listen on (default 127.0.0.1)
  --port PORT    the port to listen on; 0 picks free ones (default 5433)
  --http-port N  the port for HTTP, which is off by default
  --config FILE  a YAML configuration file; flags take precedence over it
  --read-only    refuse every write
  --insecure     listen beyond loopback even without authentication
  -h, --help     print this help
  -V, --version  print the version`

const FLAGS = {
  host: { type: 'string' },
  port: { type: 'string' },
  'http-port': { type: 'string' },
  config: { type: 'string' },
  'read-only': { type: 'boolean' },
  insecure: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'V' },
} as const

type Flags = Readonly<{
  host?: string
  port?: string
  'http-port'?: string
  config?: string
  'read-only'?: boolean
  insecure?: boolean
  help?: boolean
  version?: boolean
}>

class UsageError extends Error {}

/** Exits with 2 for a mistake on the command line, and with 1 when the gateway cannot start. */
export async function main(args: string[]): Promise<void> {
  try {
    const { values: flags, positionals } = readArguments(args)
    if (flags.help) console.log(HELP)
    else if (flags.version) console.log(`lakewire ${version()}`)
    else await serve(() => gatewayOptions(positionals, flags))
  } catch (error) {
    const isUsage = error instanceof UsageError
    const message = toSqlError(error).message.replaceAll('\n', ' ')
    console.error(`lakewire: ${message}${isUsage ? ' (see lakewire --help)' : ''}`)
    process.exitCode = isUsage ? 2 : 1
  }
}

function readArguments(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: FLAGS, allowPositionals: true })
  } catch (error) {
    const firstSentence = toSqlError(error).message.replace(/\.\s.*/s, '')
    throw new UsageError(firstSentence.charAt(0).toLowerCase() + firstSentence.slice(1))
  }
}

function version(): string {
  return JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')).version
}

async function gatewayOptions([command, warehouse, extra]: string[], flags: Flags): Promise<GatewayOptions> {
  if (command !== 'serve') throw new UsageError(command ? `unknown command "${command}"` : 'no command given')
  if (!warehouse) throw new UsageError('no warehouse given')
  if (extra !== undefined) throw new UsageError(`unexpected argument "${extra}"`)
  if (flags.host === '') throw new UsageError('the host must not be empty')
  const port = flags.port === undefined ? undefined : portOf(flags.port)
  const httpPort = flags['http-port'] === undefined ? undefined : portOf(flags['http-port'])
  // The libraries behind the configuration and the gateway are slow to load, so each waits until it is needed.
  const file =
    flags.config === undefined ? {} : await (await import('./configuration.js')).readConfiguration(flags.config)
  return {
    ...file,
    warehouse,
    host: flags.host ?? file.host,
    port: port ?? file.port,
    httpPort: httpPort ?? (port === 0 ? 0 : file.httpPort),
    insecure: flags.insecure,
    readOnly: flags['read-only'],
    logLevel: file.logLevel ?? 'info',
  }
}

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text)
  throw new UsageError(`the port must be a number from 0 to 65535, not "${text}"`)
}

async function serve(readOptions: () => Promise<GatewayOptions>): Promise<void> {
  const options = await readOptions()
  const { startGateway } = await import('./gateway.js')
  const starting = startGateway(options)
  reloadOnHangUp(async () => (await starting).reload(await readOptions()))
  const gateway = await starting
  const signal = await new Promise<NodeJS.Signals>((resolve) => {
    // Without its handlers, a second signal ends the process at once.
    function stop(received: NodeJS.Signals): void {
      process.off('SIGINT', stop).off('SIGTERM', stop)
      resolve(received)
    }
    process.on('SIGINT', stop).on('SIGTERM', stop)
    console.log([gateway.url, gateway.httpUrl].filter(Boolean).join('\n'))
  })
  await (signal === 'SIGTERM' ? gateway.drain() : gateway.close())
}

/** One at a time, so that the file as it was last read is the one in force. */
function reloadOnHangUp(reload: () => Promise<void>): void {
  const oneAtATime = pLimit(1)
  process.on('SIGHUP', () => {
    oneAtATime(reload).catch((error) => {
      const msg = `could not reload, and nothing has changed: ${toSqlError(error).message}`
      console.error(JSON.stringify({ level: 50, time: Date.now(), msg }))
    })
  })
}
