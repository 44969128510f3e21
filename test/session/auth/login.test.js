import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import tls from 'node:tls'
import pg from 'pg'
import t from 'tap'
import { startGateway } from '../../../dist/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { Authenticator } from '../../../dist/session/auth/index.js'
import { signIn } from '../../server/console/browser.js'
import { makeCertificate } from '../../support/certificates.js'
import { bodiesOf, diagnosticOf, frame, int32, RawClient, startupPacket } from '../../support/raw-client.js'

t.setTimeout(300_000)
const folder = t.testdir({ lake: {}, other: {} })
const warehouse = path.join(folder, 'lake')
const authority = makeCertificate(folder, 'authority')
const authentication = { administrator_password: 'open sesame' }
const files = { ...makeCertificate(folder, 'server', authority), client_ca: authority.certificate }
const gateway = await startGateway({ warehouse, port: 0, authentication, tls: files })
const clients = []
t.teardown(async () => {
  await Promise.all(clients.map((client) => client.end()))
  await gateway.close()
})

const ca = fs.readFileSync(authority.certificate)
const showing = ({ certificate, key }) => ({ ca, cert: fs.readFileSync(certificate), key: fs.readFileSync(key) })
const reload = (method, more) =>
  gateway.reload({ authentication: { ...authentication, method }, tls: { ...files, ...more } })

async function connect(user, password, more) {
  const client = new pg.Client({ host: '127.0.0.1', port: gateway.port, user, password, ...more })
  await client.on('error', () => {}).connect()
  clients.push(client)
  return client
}

/** Who the client turns out to be, or the SQLSTATE of its refusal. */
const outcome = (...login) =>
  connect(...login).then(
    async (client) => (await client.query('select current_user')).rows[0].current_user,
    ({ code }) => code,
  )

const admin = await connect('postgres', 'open sesame')
await admin.query(`
  create user ann password 'ann''s'; create user bare; create role shut password 'x';
  create user late password 'x' valid until '2001-01-01'; create user wide password 'Ⅸ\u00a0é';
  create user single password 'x' connection limit 1`)

await t.test('passwords', async (t) => {
  t.equal(await outcome('ann', "ann's"), 'ann')
  t.equal(await outcome('wide', 'IX é'), 'wide', 'SASLprep applies')
  for (const user of ['ann', 'postgres', 'nobody', 'bare', 'late', 'pg_monitor']) {
    await t.rejects(connect(user, 'x'), { code: '28P01', message: `password authentication failed for user "${user}"` })
  }
  t.equal(await outcome('shut', 'x'), '28000')
  t.same([await outcome('single', 'x'), await outcome('single', 'x')], ['single', '53300'])
  await admin.query('revoke connect on database lake from public')
  t.equal(await outcome('ann', "ann's"), '42501')
  await admin.query('grant connect on database lake to public; alter role ann set mem_limit = 64m')
  t.same((await (await connect('ann', "ann's")).query('show mem_limit')).rows, [{ mem_limit: '64MB' }])
  await t.rejects(admin.query(`alter role ann password 'md5${'0'.repeat(32)}'`), { code: '0A000' })
})

const saslStart = (mechanism, text) => frame('p', `${mechanism}\0`, int32(text.length), text)

async function afterFirstMessage(user, message) {
  const client = new RawClient(gateway.port)
  await client.send(startupPacket({ user })).until('R')
  const answers = await client.send(message).until('R')
  client.end()
  return answers
}

await t.test('an unknown user gets a challenge like any other', async (t) => {
  async function saltOf(user) {
    const [body] = bodiesOf(await afterFirstMessage(user, saslStart('SCRAM-SHA-256', 'n,,n=,r=abc')), 'R')
    return /,s=([\w+/]{22}==),i=4096$/.exec(body.toString())[1]
  }
  const [known, unknown, again, another] = await Promise.all(['ann', 'nobody', 'nobody', 'no one'].map(saltOf))
  t.equal(unknown, again)
  t.equal(new Set([known, unknown, another]).size, 3)
})

await t.test('a client may name its mechanism before it has anything to say', async (t) => {
  const client = new RawClient(gateway.port)
  t.teardown(() => client.end())
  await client.send(startupPacket({ user: 'ann' })).until('R')
  t.same(bodiesOf(await client.send(frame('p', 'SCRAM-SHA-256\0', int32(-1))).until('R'), 'R'), [int32(11)])
  t.match(`${bodiesOf(await client.send(frame('p', 'n,,n=,r=abc')).until('R'), 'R')}`, /r=abc.+,i=4096$/)
})

await t.test('a malformed exchange ends the connection', async (t) => {
  const messages = [
    saslStart('PLAIN', 'n,,n=,r=abc'),
    saslStart('SCRAM-SHA-256-PLUS', 'p=tls-server-end-point,,n=,r=abc'),
    ...['', 'n,,n=', 'n,a=ann,n=,r=abc', 'p=tls-server-end-point,,n=,r=abc'].map((text) =>
      saslStart('SCRAM-SHA-256', text),
    ),
    frame('Q', 'select 1\0'),
    Buffer.concat([Buffer.from('p'), int32(2 ** 24)]),
  ]
  for (const message of messages) t.match((await afterFirstMessage('ann', message)).map(diagnosticOf), [{ C: '08P01' }])
})

await t.test('no password shows', async (t) => {
  const setter = await connect('postgres', 'open sesame')
  for (const sql of [
    "alter role bare password 'hunter2'",
    'create user x password $$hunter2',
    "alter role bare password 'a' 'hunter2'",
    'alter role bare password hunter2',
  ]) {
    const error = await setter.query(sql).catch((thrown) => thrown)
    const { rows } = await admin.query('select query from pg_stat_activity where pid = $1', [setter.processID])
    t.notMatch(error.message ?? '', 'hunter2')
    t.match(rows, [{ query: /password '\*+'$/ }])
  }
  t.same((await admin.query("select rolpassword from pg_authid where rolname = 'ann'")).rows, [
    { rolpassword: '********' },
  ])
})

await t.test('a password that was sent can be checked', async (t) => {
  const catalog = await openCatalog({ warehouse })
  t.teardown(() => catalog.close())
  const authenticator = await Authenticator.open({ authentication }, catalog)
  const tries = [
    ['ann', "ann's"],
    ['postgres', 'open sesame'],
    ['wide', 'Ⅸ é'],
    ['ann', ''],
    ['shut', 'x'],
    ['late', 'x'],
    ['nobody', 'x'],
  ]
  const roles = await Promise.all(tries.map((pair) => authenticator.checkPassword(...pair)))
  t.same(
    roles.flatMap((role) => role?.name ?? []),
    ['ann', 'postgres', 'wide'],
  )
})

await t.test('TLS', async (t) => {
  await reload('password', { required: true })
  t.equal(await outcome('ann', "ann's"), '28000')
  t.equal(await outcome('ann', "ann's", { ssl: { ca } }), 'ann')
  t.equal(await outcome('ann', "ann's", { ssl: { ca }, enableChannelBinding: true }), 'ann')

  async function direct(ALPNProtocols) {
    const socket = tls.connect({ host: '127.0.0.1', port: gateway.port, ca, ALPNProtocols })
    socket.write(startupPacket())
    const [answer] = await once(socket, 'data')
    const { subject } = socket.getPeerCertificate()
    socket.destroy()
    return `${subject.CN} ${answer}`
  }
  t.match(await direct(['postgresql']), /^server R.*SCRAM-SHA-256-PLUS/s)
  t.match(await direct([]), /08P01.*without ALPN/s)

  const eager = new RawClient(gateway.port).send(frame('', int32(80877103)), startupPacket())
  t.equal(await eager.letter(), 'S')
  t.match((await eager.untilClosed()).map(diagnosticOf), [{ M: /unencrypted data/ }])

  await reload('password', makeCertificate(folder, 'renewed', authority))
  await t.rejects(reload('password', { key: authority.key }), { code: 'F0000' })
  await t.rejects(gateway.reload({}), /cannot be turned off/)
  t.match(await direct(['postgresql']), /^renewed /)
})

await t.test('client certificates', async (t) => {
  const [signed, selfSigned] = [
    makeCertificate(folder, 'ann', authority),
    makeCertificate(path.join(folder, 'other'), 'ann'),
  ].map(showing)
  const logins = [
    ['ann', 'wrong', signed],
    ['ann', "ann's", signed],
    ['ann', "ann's", selfSigned],
    ['postgres', 'wrong', signed],
  ]
  const expected = {
    password: ['28P01', 'ann', 'ann', '28P01'],
    certificate: ['ann', 'ann', '28000', '28000'],
    either: ['ann', 'ann', 'ann', '28P01'],
    both: ['28P01', 'ann', '28000', '28000'],
  }
  for (const [method, outcomes] of Object.entries(expected)) {
    await reload(method)
    t.same(await Promise.all(logins.map(([user, password, ssl]) => outcome(user, password, { ssl }))), outcomes, method)
  }
})

await t.test('a token outlives a reload, unless that changes the configured password', async (t) => {
  await reload('password')
  const browser = await signIn(gateway, 'postgres', 'open sesame')
  await reload('password')
  t.equal((await browser.get('pools')).status, 200)
  await gateway.reload({ authentication: { administrator_password: 'another' }, tls: files })
  t.equal((await browser.get('pools')).status, 401)
})

await t.test("the administrator's own password replaces the configured one", async (t) => {
  await reload('password')
  await admin.query("alter role postgres password 'changed'")
  t.same([await outcome('postgres', 'open sesame'), await outcome('postgres', 'changed')], ['28P01', 'postgres'])
})
