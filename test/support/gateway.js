import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { startGateway } from '../../dist/index.js'

const SAMPLE = fileURLToPath(new URL('../../fixtures/sample', import.meta.url))

/** Writing the log while queries are coming takes a worker of its own, so by default it is written at the end. */
const QUERY_LOG = { flushInterval: '1h' }

/** Teardowns run in reverse order, so the folder outlasts a gateway that is started afterwards. */
export function scratchFolder(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-')))
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }))
  return folder
}

export function copyOfSample(t) {
  const folder = scratchFolder(t)
  fs.cpSync(SAMPLE, folder, { recursive: true })
  return folder
}

/** A client that is put in `clients`, for whoever has to end it. */
export async function connectTo({ host, port }, config, clients) {
  const client = new pg.Client({ host, port, user: 'postgres', database: 'lake', ...config })
  // A lost connection also fails the running query and all later ones, which is where a test sees it.
  client.on('error', () => {})
  await client.connect()
  clients.push(client)
  return client
}

/** A gateway on a free loopback port, by default over a scratch copy of the sample. It ends with the test `t`. */
export async function startTestGateway(t, { warehouse = copyOfSample(t), ...options } = {}) {
  const gateway = await startGateway({ warehouse, port: 0, queryLog: QUERY_LOG, ...options })
  const clients = []
  t.teardown(async () => {
    await Promise.all(clients.map((client) => client.end()))
    await gateway.close()
  })
  const { url, httpUrl, host, port } = gateway
  return { url, httpUrl, host, port, warehouse, connect: (config) => connectTo(gateway, config, clients) }
}
