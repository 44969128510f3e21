// What the release offers is still offered. Additions pass, and a removal or a change fails.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import * as lakewire from 'lakewire'
import pg from 'pg'
import t from 'tap'
import { capture, LOOPBACK } from '../../scripts/harness/processes.js'
import { makeCertificate } from '../support/certificates.js'
import { scratchFolder } from '../support/gateway.js'
import { serve } from '../support/http.js'
import { everyKey, METRICS, OPTIONS, otherKeys, SYS_TABLES } from './released-interface.js'
import { linesOf, poll, request, restCatalogAs } from './support.js'

const fromHere = (relative) => fileURLToPath(new URL(relative, import.meta.url))
const PROGRAM = fromHere('../../bin/lakewire.js')

t.setTimeout(300_000)

const folder = scratchFolder(t)
const [warehouse, configurationFile] = ['warehouse', 'lakewire.json'].map((name) => path.join(folder, name))
fs.mkdirSync(warehouse)
fs.writeFileSync(path.join(warehouse, 'numbers.csv'), 'n\n1\n2\n')

// One reply suits a REST catalog without namespaces, its OAuth2 server, and a receiver of lineage.
const service = await serve((_request, _body, response) => {
  response.setHeader('content-type', 'application/json')
  response.end(JSON.stringify({ defaults: {}, overrides: {}, namespaces: [], access_token: 't', token_type: 'bearer' }))
})
t.teardown(() => service.close())

const given = {
  service: service.url,
  folder,
  tls: makeCertificate(folder, 'server'),
  password: 'administrator-password',
  peerSecret: 'a secret of the peers',
}
const configure = (keys) => fs.writeFileSync(configurationFile, JSON.stringify({ ...everyKey(given), ...keys }))
const run = (...args) => capture(process.execPath, [PROGRAM, ...args])

configure({})
const flags = ['--host', LOOPBACK, '--port', '0', '--http-port', '0', '--config', configurationFile]
const gateway = spawn(process.execPath, [PROGRAM, 'serve', warehouse, ...flags])
const exit = once(gateway, 'close')
t.teardown(() => {
  gateway.kill('SIGINT')
  return exit
})
let log = ''
gateway.stderr.on('data', (text) => {
  log += text
})
const printed = []
for await (const line of createInterface({ input: gateway.stdout })) if (printed.push(line) === 2) break
if (printed.length < 2) throw new Error(`the released flags and configuration keys did not start a gateway\n${log}`)

const [url, httpUrl] = printed
const { port } = new URL(url)
const client = new pg.Client({ host: LOOPBACK, port, user: 'postgres', password: given.password })
await client.connect()
t.teardown(() => client.end())
const sql = (text) => linesOf(client, text)

await t.test('the exports and their types', async (t) => {
  t.type(lakewire.startGateway, 'function')
  t.type(lakewire.openLake, 'function')
  const compiler = fromHere('../../node_modules/.bin/tsc')
  t.has(await capture(compiler, ['--project', fromHere('tsconfig.json')]), { stdout: '', status: 0 })
})

await t.test('the command line', async (t) => {
  const manifest = JSON.parse(fs.readFileSync(fromHere('../../package.json')))
  t.equal(path.resolve(fromHere('../..'), manifest.bin.lakewire), PROGRAM)
  t.match(url, /^postgresql:\/\/127\.0\.0\.1:\d+\/lake$/)
  t.match(httpUrl, /^http:\/\/127\.0\.0\.1:\d+\/$/)
  for (const flag of ['-h', '--help']) t.match(await run(flag), { stdout: /^Usage: lakewire serve/, status: 0 }, flag)
  const version = { stdout: `lakewire ${manifest.version}\n`, status: 0 }
  t.has(await run('-V'), version)
  t.has(await run('serve', warehouse, '--read-only', '--insecure', '--version'), version)
  t.has(await run('serve', warehouse, '--unknown', '--version'), { status: 2 }, 'a flag that is gone would be refused')
})

await t.test('the keys of the configuration file take effect', async (t) => {
  t.strictSame(await sql("select pg_backend_pid() >> 24, current_setting('timezone')"), ['7|Europe/Paris'])
  t.strictSame(await sql("select max_bytes from sys.caches where name = 'data'"), [String(2 ** 30)])
  t.strictSame(
    await sql(`select max_running, max_queued, queue_timeout_ms, max_memory >> 20, min_query_memory >> 20,
      max_query_memory >> 20 from sys.pools where name = 'batch'`),
    ['3|5|120000|1024|64|512'],
  )
})

await t.test('options', async (t) => {
  const listed = await sql('set all')
  for (const [name, [byDefault, level, settings]] of Object.entries(OPTIONS)) {
    const line = listed.find((one) => one.startsWith(`${name}|`))
    t.strictSame(line?.split('|').slice(1, 3), [byDefault, level], name)
    for (const [setting, shown] of Object.entries(settings)) {
      t.strictSame(await sql(`set ${name} = '${setting}'; show ${name}`), [shown], `${name} = ${setting}`)
    }
    await sql(`reset ${name}`)
  }
})

await t.test('the tables of sys', async (t) => {
  const typeNames = new Map((await sql('select oid, typname from pg_type')).map((line) => line.split('|')))
  for (const [table, columns] of Object.entries(SYS_TABLES)) {
    const released = columns.split(/,\s+/)
    const { fields } = await client.query(`select * from sys.${table}`)
    const present = fields.map(({ name, dataTypeID }) => `${name} ${typeNames.get(String(dataTypeID))}`)
    t.strictSame(
      present.filter((column) => released.includes(column)),
      released,
      table,
    )
  }
})

await t.test('metrics', async (t) => {
  t.strictSame(await sql('select sum(n) from numbers'), ['3'])
  const lines = (await request(httpUrl, 'GET metrics')).text.split('\n')
  for (const [name, [type, labels = {}]] of Object.entries(METRICS)) {
    const samples = lines.filter((line) => line.startsWith(`lakewire_${name}${type === 'histogram' ? '_count' : ''}{`))
    const pairs = Object.entries(labels).flatMap(([label, values]) => values.map((value) => `${label}="${value}"`))
    t.ok(lines.includes(`# TYPE lakewire_${name} ${type}`), `${name} is a ${type}`)
    for (const pair of pairs) t.match(samples.join(), new RegExp(`[{,]${pair.replace(/[()]/g, '\\$&')}`), name)
  }
})

// The paths under /console/ are the page's own, and are not promised.
await t.test('HTTP routes', async (t) => {
  t.has(await request(httpUrl, 'GET healthz'), { status: 200, text: 'ok\n' })
  t.has(await request(httpUrl, 'GET readyz'), { status: 200, text: 'ready\n' })
  t.has(await request(httpUrl, 'HEAD readyz'), { status: 200 })
  t.match(await request(httpUrl, 'GET /'), { status: 200, text: /^<!doctype html>/i })
  t.has(await request(httpUrl, 'GET peers/queries'), { status: 401 })
  const fromPeer = await request(httpUrl, 'GET peers/queries', undefined, {
    authorization: `Bearer ${given.peerSecret}`,
  })
  t.strictSame([fromPeer.status, fromPeer.json], [200, []])
})

await t.test('the routes of the REST catalog', async (t) => {
  const rest = await restCatalogAs(httpUrl, 'postgres', given.password)
  const { endpoints } = (await rest('GET config')).json
  async function call(endpoint, status, body) {
    const reply = await rest(endpoint.replace('{namespace}', 'space').replace(/\{(table|view)\}/, '$1'), body)
    t.equal(reply.status, status, endpoint, { reply: reply.text })
    t.ok(endpoints.includes(endpoint.replace(' ', ' /v1/{prefix}/')), `${endpoint} is listed`)
    return reply.json
  }

  const schema = { type: 'struct', fields: [{ id: 1, name: 'id', required: false, type: 'int' }] }
  const representations = [{ type: 'sql', sql: 'select 1', dialect: 'postgresql' }]
  const version = { 'version-id': 1, 'timestamp-ms': 1, 'schema-id': 0, summary: {}, representations }
  const commit = { requirements: [], updates: [{ action: 'set-properties', updates: { a: 'b' } }] }
  const inSpace = (name) => ({ namespace: ['space'], name })

  await call('POST namespaces', 200, { namespace: ['space'] })
  await call('GET namespaces', 200)
  await call('GET namespaces/{namespace}', 200)
  await call('HEAD namespaces/{namespace}', 204)
  await call('POST namespaces/{namespace}/properties', 200, { updates: { a: 'b' } })
  for (const [kind, register, more] of [
    ['table', 'register', {}],
    ['view', 'register-view', { 'view-version': { ...version, 'default-namespace': ['space'] } }],
  ]) {
    const [all, one] = [`namespaces/{namespace}/${kind}s`, `namespaces/{namespace}/${kind}s/{${kind}}`]
    await call(`POST ${all}`, 200, { name: 'first', schema, ...more })
    await call(`POST ${kind}s/rename`, 204, { source: inSpace('first'), destination: inSpace(kind) })
    await call(`GET ${all}`, 200)
    await call(`HEAD ${one}`, 204)
    await call(`POST ${one}`, 200, commit)
    const { 'metadata-location': location } = await call(`GET ${one}`, 200)
    await call(`DELETE ${one}`, 204)
    await call(`POST namespaces/{namespace}/${register}`, 200, { name: kind, 'metadata-location': location })
    await call(`DELETE ${one}`, 204)
  }
  await call('DELETE namespaces/{namespace}', 204)
})

// A reload checks the whole file, so no further gateway is needed. A new pool shows that the file was accepted.
await t.test('the other keys and values of the configuration file', async (t) => {
  async function isAccepted(keys, pool) {
    configure({ ...keys, pools: { ...everyKey(given).pools, [pool]: {} } })
    log = ''
    gateway.kill('SIGHUP')
    const hasPool = async () => (await sql('select name from sys.pools')).includes(pool)
    return poll(hasPool, (found) => found || log.includes('could not reload'))
  }
  for (const [i, keys] of otherKeys(given).entries()) t.ok(await isAccepted(keys, `pool${i}`), JSON.stringify(keys))
  t.notOk(await isAccepted({ unknown: 1 }, 'refused'), 'a key that is gone would be refused')
})
