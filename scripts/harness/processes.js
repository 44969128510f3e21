import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { defer, scratchFolder } from './cleanup.js'

export const LOOPBACK = '127.0.0.1'

const NOBODY = { uid: 65534, gid: 65534 }
const START_TIMEOUT_MS = 120_000
const STOP_TIMEOUT_MS = 10_000
const KEPT_LOG_CHARACTERS = 8000

export const isRoot = () => process.getuid() === 0

/** Runs a command to its end, and returns its exit status with what it printed. */
export async function capture(command, args, { input = '', ...options } = {}) {
  const child = spawn(command, args, options)
  const printed = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      printed[name] += text
    })
  }
  // A command may exit without reading its input; its status tells the rest.
  child.stdin?.on('error', () => {}).end(input)
  const [code, signal] = await once(child, 'close')
  return { status: code ?? signal, ...printed }
}

/** Runs a command that must succeed, and returns its standard output. */
export async function run(command, args, options) {
  const { status, stdout, stderr } = await capture(command, args, options)
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} ended with ${status}\n${stderr}${stdout}`.trim())
  return stdout
}

/**
 * Starts a server, to be stopped when the scope ends. `until(probe)` polls for a value while the server is alive;
 * the probe is given the latest output.
 */
export function startServer(command, args, { stopSignal = 'SIGTERM', showErrors = false, ...options } = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', showErrors ? 'inherit' : 'pipe'], ...options })
  let log = ''
  let running = true
  const note = (text) => {
    log = `${log}${text}`.slice(-KEPT_LOG_CHARACTERS)
  }
  child.stdout.on('data', note)
  child.stderr?.on('data', note)
  const exitStatus = once(child, 'close')
    .then(([code, signal]) => code ?? signal)
    .catch((error) => note(error.message))
    .finally(() => {
      running = false
    })

  defer(async () => {
    child.kill(stopSignal)
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS)
    await exitStatus
    clearTimeout(timer)
  })

  async function until(probe, patienceMs = START_TIMEOUT_MS) {
    const deadline = Date.now() + patienceMs
    while (running && Date.now() < deadline) {
      const value = await probe(log)
      if (value) return value
      await sleep(10)
    }
    throw new Error(`${[command, ...args].join(' ')} did not start\n${log}`.trim())
  }

  return { pid: child.pid, until, exitStatus, isRunning: () => running, log: () => log }
}

/** A scratch folder, and the spawn options that run a server in it. PostgreSQL and PgBouncer refuse to run as root. */
export function unprivilegedHome(name) {
  const cwd = scratchFolder(name)
  if (!isRoot()) return { cwd }
  fs.chownSync(cwd, NOBODY.uid, NOBODY.gid)
  return { cwd, ...NOBODY }
}

/** For servers that cannot pick a port themselves. */
export async function freePort() {
  const server = net.createServer().listen(0, LOOPBACK)
  await once(server, 'listening')
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}
