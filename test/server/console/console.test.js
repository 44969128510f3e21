import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { eventually, holding, request, signIn, trySignIn } from './browser.js'

const PASSWORD = 'a long phrase'
const ODD_NAME = `a "b'; <i>$files/..`

const gateway = await startTestGateway(t, {
  authentication: { administrator_password: PASSWORD },
  httpHosts: ['Lake.Example'],
  pools: { single: { max_running: 1 } },
})
const connectAs = (user) => gateway.connect({ user, password: PASSWORD })
const sql = await connectAs('postgres')
await sql.query(`
  create role ann login password '${PASSWORD}';
  create role bob login password '${PASSWORD}';
  create table notes (id int, author text);
  create table "${ODD_NAME.replaceAll('"', '""')}" as select 1 as one;
  grant select on notes, orders to ann`)
await sql.query("insert into notes values (1, 'ann'), (2, 'bob')")
await sql.query("insert into notes values (3, 'ann')")
const [admin, ann, bob] = await Promise.all(['postgres', 'ann', 'bob'].map((user) => signIn(gateway, user, PASSWORD)))

const logged = async (viewer, parameters) => (await viewer.get('log', parameters)).body
const running = (viewer, isWanted) => eventually(async () => (await viewer.get('running')).body.find(isWanted))

t.test('the page and all that it loads come from the gateway, under a strict policy', async (t) => {
  const { headers, body } = await request(gateway, '/')
  t.match(headers['content-type'], 'text/html')
  t.match(headers['content-security-policy'], /^default-src 'none';.*frame-ancestors 'none'/)
  t.notMatch(headers['content-security-policy'], /unsafe|\*|https?:/)
  const wanted = new Set([...body.matchAll(/(?:src|href)="([^"]*)"/g)].map(([, path]) => path))
  for (const path of wanted) {
    t.match(path, /^console\//)
    const file = await request(gateway, path)
    t.equal(file.status, 200, path)
    for (const [, name] of file.body.matchAll(/ from '(?:\.\/)?(.*)'/g)) wanted.add(`console/${name}`)
  }
  t.ok(wanted.has('console/plan-tree.js'))
  for (const name of ['missing.js', '..%2Froutes.js', '..%2F..%2Fpackage.json', 'main.js%00']) {
    t.equal((await request(gateway, `console/${name}`)).status, 404, name)
  }
})

t.test('only the host names of the gateway are served', async (t) => {
  const statusFor = async (host) => (await request(gateway, '/', { headers: { host } })).status
  for (const host of ['localhost:9', 'LAKE.example', '127.0.0.1', '[::1]:80']) t.equal(await statusFor(host), 200, host)
  for (const host of ['other.example', '127.0.0.1.example', 'localhost.example', 'lake.example@other.example']) {
    t.equal(await statusFor(host), 403, host)
    t.equal((await admin.get('running', {}, { host })).status, 403)
  }
})

t.test("another site's requests are refused, even with a token", async (t) => {
  const own = new URL(gateway.httpUrl).origin
  t.equal((await admin.get('running', {}, { origin: own, 'sec-fetch-site': 'same-origin' })).status, 200)
  const origins = ['http://other.example', 'http://127.0.0.1:1', 'null'].map((origin) => ({ origin }))
  for (const headers of [...origins, { 'sec-fetch-site': 'cross-site' }, { 'sec-fetch-site': 'same-site' }]) {
    t.equal((await admin.get('running', {}, headers)).status, 403)
    t.equal((await admin.post('cancel', { id: 'x' }, headers)).status, 403)
    t.equal((await trySignIn(gateway, 'ann', PASSWORD, { headers })).status, 403)
  }
  const headers = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }
  t.equal((await request(gateway, '/', { headers })).status, 200, 'but a link to the page can be followed')
})

t.test('data takes a token, and a token the right password', async (t) => {
  for (const user of ['ann', 'nobody']) {
    t.match(await trySignIn(gateway, user, 'wrong'), { status: 401, body: { code: '28P01' } })
  }
  for (const body of ['', '{', '[]', '{"user":1,"password":""}', `{"user":"a","password":"${'x'.repeat(5000)}"}`]) {
    t.equal((await request(gateway, 'console/api/sign-in', { method: 'POST', body })).status, 400)
  }
  for (const path of ['running', 'pools', 'log', 'query', 'tables', 'table']) {
    t.equal((await request(gateway, `console/api/${path}`)).status, 401, path)
  }
  const claims = Buffer.from(ann.token.split('.')[1], 'base64url').toString()
  t.match(claims, '"ann"')
  t.notMatch(claims, PASSWORD)
  const prolonged = Buffer.from(claims.replace('"exp":', '"exp":1')).toString('base64url')
  const parts = ann.token.split('.')
  const withHeader = (header) => parts.with(0, Buffer.from(JSON.stringify(header)).toString('base64url'))
  const { kid } = JSON.parse(Buffer.from(parts[0], 'base64url'))
  const forged = [
    parts.with(1, prolonged),
    withHeader({ alg: 'none', kid }).with(2, ''),
    withHeader({ alg: 'HS256', kid }),
    withHeader({ alg: 'EdDSA', kid: '../../sales' }),
    withHeader({ alg: 'EdDSA' }),
  ]
  for (const token of [...forged.map((altered) => altered.join('.')), ann.token.slice(0, 20), 'x']) {
    t.equal((await holding(gateway, token).get('running')).status, 401)
  }
})

t.test('a token ends with the right to log in', async (t) => {
  for (const change of ["alter role cy password 'another'", 'alter role cy nologin', 'drop role cy']) {
    await sql.query(`drop role if exists cy; create role cy login password '${PASSWORD}'`)
    const cy = await signIn(gateway, 'cy', PASSWORD)
    t.equal((await cy.get('pools')).status, 200)
    await sql.query(change)
    t.equal((await cy.get('pools')).status, 401, change)
  }
})

t.test("a query is seen and cancelled under PostgreSQL's rules", async (t) => {
  const client = await connectAs('ann')
  for (const canceller of [ann, admin]) {
    const outcome = client.query('select pg_sleep(200)').catch((error) => error)
    const { id } = await running(canceller, (query) => query.sql === 'select pg_sleep(200)')
    t.match(await running(bob, (query) => query.id === id), { user: 'ann', sql: '<insufficient privilege>' })
    t.equal((await bob.post('cancel', { id })).status, 403)
    t.equal((await canceller.get('cancel', { id })).status, 405)
    t.equal((await canceller.post('cancel', { id })).status, 200)
    t.equal((await outcome).code, '57014')
    t.equal((await canceller.post('cancel', { id })).status, 404, 'it has ended')
  }
})

t.test('a queue shows in the history of its pool', async (t) => {
  const [holder, waiter] = [await connectAs('ann'), await connectAs('ann')]
  await holder.query(`set request_pool = single; begin;
    declare held cursor for select * from orders, generate_series(1, 1000000); fetch 1 from held`)
  const waiting = waiter.query('set request_pool = single; select max(id % 7) from orders')
  t.match(await running(admin, ({ state }) => state === 'queued'), { pool: 'single' })
  const single = await eventually(async () => {
    const { body: pools } = await bob.get('pools')
    return pools.find(({ history }) => history.some(({ queued }) => queued === 1))
  })
  t.match(single, { name: 'single', max_running: 1, running: 1, queued: 1 })
  t.equal(
    single.history.reduce((sum, { started }) => sum + started, 0),
    1,
  )
  await holder.query('rollback')
  await waiting
})

t.test("the log and the plans are their user's and the superusers'", async (t) => {
  const client = await connectAs('ann')
  await client.query('select author, count(*) as tally from notes group by 1')
  await t.rejects(client.query('select tally from nowhere'))
  const [failed, good] = await logged(ann, { search: 'TALLY' })
  t.match(good, { user: 'ann', outcome: 'ok', rows: 2, started_at: Number })
  t.same(await logged(admin, { search: 'tally', show: 'failed' }), [failed])
  t.same(await logged(admin, { search: good.id }), [good])
  t.same(await logged(admin, { search: "' or true --" }), [])
  t.equal((await admin.get('log', { show: 'constructor' })).status, 400)
  t.notOk((await logged(bob, {})).some((query) => query.sql.includes('tally')))

  const { body } = await ann.get('query', { id: good.id })
  t.ok(body.query.scan_bytes > 0)
  const leafOf = (operator) => (operator.inputs.length > 0 ? leafOf(operator.inputs[0]) : operator)
  t.match(leafOf(body.plans[0].root), { name: /^Scan notes/, rows: 3, millis: Number, details: { read: '2 of 2' } })
  t.match((await admin.get('query', { id: failed.id })).body.query, { error_code: '42P01', outcome: 'error' })
  for (const { id } of [good, failed]) t.equal((await bob.get('query', { id })).status, 404)
})

t.test('a refused sign-in is in the log', async (t) => {
  t.match(await logged(admin, { search: 'nobody' }), [{ outcome: 'login refused', sql: /authentication failed/ }])
})

t.test('watching leaves nothing in the log, and cancelling does', async (t) => {
  const texts = (await logged(admin, { search: 'sys.query_live' })).map((query) => query.sql)
  t.ok(texts.length > 0)
  for (const text of texts) t.match(text, 'pg_cancel_backend')
})

t.test('a table is shown as far as the role may read it', async (t) => {
  const namesFor = async (viewer) => (await viewer.get('tables')).body.map(({ name }) => name)
  t.same(await namesFor(ann), ['notes', 'orders'])
  t.same(await namesFor(bob), [])
  const notes = { schema: 'public', name: 'notes' }
  t.equal((await bob.get('table', notes)).status, 404)

  const { body } = await ann.get('table', notes)
  const { rows } = await sql.query('select snapshot_id as id from "notes$snapshots" order by committed_at desc')
  t.match(body.snapshots.rows, rows)
  t.same(body.files.bands.rows, [{ band: 0, holds_deletes: false, files: 2, rows: 3 }])
  t.match(body.table.columns, [{ name: 'id', type: 'integer' }, { name: 'author' }])

  await sql.query('alter table notes enable row level security')
  const guarded = (await ann.get('table', notes)).body
  t.equal(guarded.snapshots.refusal.code, '42501')
  t.equal(guarded.files, undefined)
})

t.test('plain files, views, lineage and odd names', async (t) => {
  const detailOf = async (name) => (await admin.get('table', { schema: 'public', name })).body
  t.match(await detailOf('orders'), { table: { bytes: Number }, snapshots: { refusal: { code: '42809' } } })
  t.equal((await detailOf(ODD_NAME)).snapshots.rows.length, 1)
  await sql.query('create view authors as select upper(author) as who from notes')
  const descent = {
    source_table: 'public.notes',
    source_column: 'author',
    target_table: 'public.authors',
    target_column: 'who',
  }
  for (const name of ['authors', 'notes']) t.same((await detailOf(name)).lineage.rows, [descent], name)
})

t.test("a role's own settings do not change what the console reads", async (t) => {
  await sql.query("alter role ann set datestyle = 'German'; alter role ann set timezone = 'Asia/Kathmandu'")
  const [own] = await logged(ann, { search: 'tally' })
  t.same(own, (await logged(admin, { search: own.id }))[0])
})
