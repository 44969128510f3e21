import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { startGateway } from '../../dist/index.js'

const SAMPLE = fileURLToPath(new URL('../../fixtures/sample', import.meta.url))

function copyOfSample() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
  fs.cpSync(SAMPLE, folder, { recursive: true })
  return folder
}

/** A gateway on a free loopback port, by default over a scratch copy of the sample. It ends with the test `t`. */
export async function startTestGateway(t, { warehouse: given, ...options } = {}) {
  const warehouse = given ?? copyOfSample()
  const gateway = await startGateway({ warehouse, port: 0, ...options })
  const clients = []
  t.teardown(async () => {
    await Promise.all(clients.map((client) => client.end()))
    await gateway.close()
    if (!given) fs.rmSync(warehouse, { recursive: true, force: true })
  })

  async function connect(config = {}) {
    const client = new pg.Client({
      host: gateway.host,
      port: gateway.port,
      user: 'postgres',
      database: 'lake',
      ...config,
    })
    // A lost connection also fails the running query and all later ones, which is where a test sees it.
    client.on('error', () => {})
    await client.connect()
    clients.push(client)
    return client
  }
  return { url: gateway.url, httpUrl: gateway.httpUrl, port: gateway.port, warehouse, connect }
}
