import path from 'node:path'
import { ROOT } from './install.js'
import { startServer } from './processes.js'

const PROGRAM = path.join(ROOT, 'bin/lakewire.js')
const READY_LINE = /^(postgresql:\/\/(.+):(\d+)\/(\w+))\n/m

/** Runs `lakewire serve` as a process of its own, as users do, until the scope ends. */
export async function startGateway(warehouse, { program = PROGRAM, flags = ['--port', '0'], ...options } = {}) {
  const server = startServer(process.execPath, [program, 'serve', warehouse, ...flags], options)
  const [, url, host, port, database] = await server.until((log) => READY_LINE.exec(log))
  return { ...server, url, address: { host, port: Number(port), database, user: 'postgres' } }
}
