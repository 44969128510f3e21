import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import t from 'tap'
import { parseProxyHeader } from '../../../dist/session/wire/proxy.js'
import { ENDLESS, outcomeOf, QUICK, rowsOf, scalarOf, seeded, until } from '../../executor/admission/harness.js'

const ROOT = fileURLToPath(new URL('../../..', import.meta.url))
const V1 = Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 4000 5432\r\n')
const V2_START = '0d0a0d0a000d0a515549540a'
const V2 = Buffer.from(`${V2_START}21210027${'20010db8'.padEnd(31, '0')}7${'0'.repeat(32)}0fa01538040000`, 'hex')

await t.test('PROXY headers', async (t) => {
  t.same(parseProxyHeader(V1), { length: V1.length, address: '192.0.2.7', port: 4000 })
  t.same(parseProxyHeader(V2), { length: V2.length, address: '2001:db8::7', port: 4000 })
  t.same(parseProxyHeader(Buffer.from('PROXY UNKNOWN\r\nmore')), { length: 15 })
  t.same(parseProxyHeader(Buffer.from(`${V2_START}20000000`, 'hex')), { length: 16 })
  for (const bad of [
    '\0\0\0\b',
    'PROXY TCP4 ::1 ::1 1 2\r\n',
    'PROXY TCP4 1.1.1.1 1.1.1.1 1 99999\r\n',
    'PROXY '.padEnd(200),
  ]) {
    t.throws(() => parseProxyHeader(Buffer.from(bad)), { code: '08P01' })
  }
  const below = seeded(7)
  const outcomes = new Set()
  for (const header of [V1, V2]) {
    t.ok(
      [...header].every((_, end) => parseProxyHeader(header.subarray(0, end)) === undefined),
      'a part is not enough',
    )
    for (let round = 0; round < 3000; round++) {
      const mutated = Buffer.from(header)
      mutated[below(header.length)] = below(256)
      try {
        const { address = '::1', length = 0 } = parseProxyHeader(mutated) ?? {}
        outcomes.add(net.isIP(address) > 0 && length <= header.length)
      } catch (error) {
        outcomes.add(error.code)
      }
    }
  }
  t.same([...outcomes].sort(), ['08P01', true])
})

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
fs.cpSync(path.join(ROOT, 'fixtures/sample'), path.join(folder, 'lake'), { recursive: true })
const configure = (more) =>
  fs.writeFileSync(path.join(folder, 'config.yaml'), JSON.stringify({ proxy_protocol: true, gateway_id: 5, ...more }))

configure({ pools: { default: { max_running: 1 } } })
const args = [path.join(ROOT, 'bin/lakewire.js'), 'serve', 'lake', '--port', '0', '--config', 'config.yaml']
const child = spawn(process.execPath, args, { cwd: folder })
const exited = once(child, 'close')
t.teardown(() => child.kill('SIGKILL'))
t.teardown(() => fs.rmSync(folder, { recursive: true }))
let log = ''
child.stderr.on('data', (text) => {
  log += text
})
const [url, httpUrl] = `${await once(child.stdout, 'data')}`
  .trim()
  .split('\n')
  .map((line) => new URL(line))
const statusOf = async (route, options) => (await fetch(new URL(route, httpUrl), options)).status
const open = () => net.connect(url.port, url.hostname).on('error', () => {})

async function connect(user = 'postgres', header = V1) {
  const stream = new net.Socket().once('connect', () => stream.write(header))
  const client = new pg.Client({ host: url.hostname, port: url.port, user, stream: () => stream }).on('error', () => {})
  await client.connect()
  return client
}

async function reload(configuration, message) {
  log = ''
  configure(configuration)
  child.kill('SIGHUP')
  await until(() => log.includes(message))
}

const [admin, busy] = [await connect(), await connect('postgres', V2)]
const endless = outcomeOf(busy, ENDLESS)

await t.test('HTTP', async (t) => {
  t.same(await Promise.all(['healthz', 'readyz?full', 'nothing'].map((route) => statusOf(route))), [200, 200, 404])
  t.equal(await statusOf('healthz', { method: 'POST' }), 405)
})

await t.test('the PROXY protocol gives the address, and is required', async (t) => {
  t.same(await rowsOf(admin, 'select host(client_addr), pid >> 24 from pg_stat_activity order by 1'), [
    ['192.0.2.7', 5],
    ['2001:db8::7', 5],
  ])
  await t.rejects(connect('postgres', ''))
})

await t.test('SIGHUP reloads pools and limits, unless the file is bad', async (t) => {
  await until(() => scalarOf(admin, 'select running from sys.pools'))
  await reload({ pools: { default: { options: { threads: 'many' } } } }, 'could not reload')
  t.equal(await scalarOf(admin, 'select max_running from sys.pools'), 1)
  const queued = scalarOf(admin, QUICK)
  await reload({ limits: { max_connections: 2, login_timeout: '3s' } }, 'reloaded')
  t.equal(await queued, 2000)
  await admin.query('create role visitor login')
  await t.rejects(connect('visitor'), { code: '53300' })
  await t.resolves(once(open().resume(), 'close'), 'a silent client is dropped')
})

await t.test('SIGTERM drains', async (t) => {
  const idle = await connect()
  const dropped = once(idle, 'error')
  await admin.query('begin')
  child.kill('SIGTERM')
  t.has((await dropped)[0], { code: '57P01' })
  t.same([await statusOf('healthz'), await statusOf('readyz')], [200, 503])
  await t.rejects(connect(), { code: '57P03' })
  const cancel = Buffer.alloc(16)
  for (const [i, word] of [16, 80877102, busy.processID, busy.secretKey].entries()) cancel.writeInt32BE(word, 4 * i)
  open()
    .resume()
    .write(Buffer.concat([V1, cancel]))
  t.has(await endless, { code: '57014' }, 'a cancel still arrives')
  t.equal(await scalarOf(admin, QUICK), 2000, 'a transaction goes on')
  const request = http.request(`${httpUrl}iceberg/v1/oauth/tokens`, {
    method: 'POST',
    headers: { expect: '100-continue', 'content-type': 'application/x-www-form-urlencoded' },
  })
  await once(request, 'continue')
  t.has(await admin.query('commit'), { command: 'COMMIT' })
  const replied = once(request, 'response')
  await sleep(200)
  request.end('grant_type=none')
  t.equal((await replied)[0].resume().statusCode, 400, 'a request under way is answered')
  t.same(await exited, [0, null])
})
