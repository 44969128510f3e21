import fs from 'node:fs'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { RestClient } from '../../../dist/lake/catalog/rest/client.js'
import { appending, catalogAt, emptyFolder, SCHEMA, startCatalog, updating, viewVersion } from './support.js'

const authentication = { administrator_password: 'secret' }
const { rest: anonymous, sql, warehouse, httpUrl } = await startCatalog(t, { authentication, password: 'secret' })
const TABLES = 'namespaces/public/tables'
const FORBIDDEN = '403 ForbiddenException'
const UNKNOWN = '401 NotAuthorizedException'

const form = (name, password) =>
  new URLSearchParams({ grant_type: 'client_credentials', client_id: name, client_secret: password })
const tokenOf = async (name) => (await anonymous('POST oauth/tokens', form(name, 'secret'))).access_token
const bearing = (token, url = httpUrl) => catalogAt(url, { authorization: `Bearer ${token}` })

await sql(`create role ann login password 'secret'; create role bob login password 'secret';
  grant create on schema public to ann`)
const [admin, ann, bob] = (await Promise.all(['postgres', 'ann', 'bob'].map(tokenOf))).map((token) => bearing(token))

t.test('a token takes a password, and ends with its time, password or role', async (t) => {
  t.equal((await anonymous('GET config')).outcome, UNKNOWN)
  t.equal((await bearing('None')('GET config')).outcome, UNKNOWN)
  t.equal((await anonymous('POST oauth/tokens', form('ann', 'wrong'))).outcome, '401 invalid_client')
  t.equal(
    (await anonymous('POST oauth/tokens', new URLSearchParams({ grant_type: 'x' }))).outcome,
    '400 unsupported_grant_type',
  )
  const basic = catalogAt(httpUrl, { authorization: `Basic ${btoa('ann:secret')}` })
  t.equal((await basic('POST oauth/tokens', new URLSearchParams({ grant_type: 'client_credentials' }))).outcome, '200')
  const [own, other] = [(await tokenOf('ann')).split('.'), (await tokenOf('postgres')).split('.')]
  t.equal((await bearing(own.with(1, other[1]).join('.'))('GET config')).outcome, UNKNOWN, 'altered')

  const { now } = Date
  Date.now = () => now() + 3_600_000
  const late = await ann('GET config').finally(() => Object.assign(Date, { now }))
  t.equal(late.outcome, UNKNOWN, 'expired')

  await sql("create role eve login password 'secret'")
  const eve = bearing(await tokenOf('eve'))
  const changes = [
    ['alter role eve nologin', UNKNOWN],
    ['alter role eve login', '200'],
    ["alter role eve password 'other'", UNKNOWN],
  ]
  for (const [change, outcome] of changes) {
    await sql(change)
    t.equal((await eve('GET config')).outcome, outcome, change)
  }
})

t.test('what a role creates is its own, with its default privileges', async (t) => {
  const creation = { name: 'anns', schema: SCHEMA }
  t.equal((await bob(`POST ${TABLES}`, creation)).outcome, FORBIDDEN)
  t.equal((await bob(`POST ${TABLES}`, { ...creation, 'stage-create': true })).outcome, FORBIDDEN)
  t.equal((await ann('POST namespaces', { namespace: ['anns'] })).outcome, FORBIDDEN)
  t.equal((await ann('POST namespaces/public/properties', { updates: { a: 'b' } })).outcome, FORBIDDEN)
  await sql('alter default privileges for role ann grant select on tables to bob')
  await ann(`POST ${TABLES}`, creation)
  t.same(await sql("select tableowner from pg_tables where tablename = 'anns'"), [['ann']])
  t.equal((await bob(`GET ${TABLES}/anns`)).outcome, '200')
  t.equal((await bob(`DELETE ${TABLES}/anns`)).outcome, FORBIDDEN)
  const setting = (key) => updating({ action: 'set-properties', updates: { [key]: 'x' } })
  t.equal((await bob(`POST ${TABLES}/anns`, setting('team'))).outcome, FORBIDDEN)
  t.equal((await ann(`POST ${TABLES}/anns`, setting('team'))).outcome, '200')
  t.equal((await ann(`POST ${TABLES}/anns`, setting('lakewire.constraint.c'))).outcome, FORBIDDEN)
  const { 'metadata-location': location } = await ann(`GET ${TABLES}/anns`)
  await ann(`DELETE ${TABLES}/anns`)
  t.equal(
    (await ann('POST namespaces/public/register', { name: 'anns', 'metadata-location': location })).outcome,
    FORBIDDEN,
  )
})

t.test('only a role that may read every row and column can load a table', async (t) => {
  await sql('create table guarded (id int, salary int)')
  const changes = [
    ['grant select (id) on guarded to bob', FORBIDDEN],
    ['grant select on guarded to bob', '200'],
    ['alter table guarded enable row level security; create policy own on guarded using (id = 1)', FORBIDDEN],
  ]
  for (const [change, outcome] of changes) {
    await sql(change)
    t.equal((await bob(`GET ${TABLES}/guarded`)).outcome, outcome, change)
    t.equal((await bob(`POST ${TABLES}/guarded`, updating())).outcome, outcome, 'nor see it in the reply to a commit')
  }
})

t.test('a snapshot takes the privileges for what its files do', async (t) => {
  await sql('create table logs (id int); grant select on logs to bob')
  for (const id of [1, 2]) await sql(`insert into logs values (${id})`)
  const load = async () => (await admin(`GET ${TABLES}/logs`)).metadata
  const [one, two] = (await load()).snapshots.map((snapshot) => snapshot['manifest-list'])
  const commit = async (list, id) => (await bob(`POST ${TABLES}/logs`, appending(await load(), list, id))).outcome
  await sql('grant insert on logs to bob')
  t.equal(await commit(one, 1n), FORBIDDEN, 'an "append" that loses a row')
  await sql('revoke insert on logs from bob; grant delete on logs to bob')
  t.equal(await commit(one, 1n), '200')
  t.equal(await commit(two, 2n), FORBIDDEN)
  await sql('grant insert on logs to bob')
  t.equal(await commit(two, 2n), '200')
  t.equal(await commit(`${warehouse}/logs/metadata/absent.avro`, 3n), '400 BadRequestException')
  const rollback = { action: 'set-snapshot-ref', 'ref-name': 'main', type: 'branch', 'snapshot-id': 1 }
  t.equal((await bob(`POST ${TABLES}/logs`, updating(rollback))).outcome, FORBIDDEN)
})

t.test("a manifest cannot lend a table another's files", async (t) => {
  const { metadata } = await ann(`POST ${TABLES}`, { name: 'lure', schema: SCHEMA })
  const [{ 'manifest-list': list }] = (await admin(`GET ${TABLES}/logs`)).metadata.snapshots
  fs.cpSync(`${warehouse}/logs/metadata`, `${warehouse}/lure/copy`, { recursive: true })
  const manifests = fs
    .readdirSync(`${warehouse}/lure/copy`)
    .filter((name) => name.endsWith('.avro') && !name.startsWith('snap-'))
    .map((name) => `${warehouse}/lure/copy/${name}`)
  const commit = appending(metadata, undefined)
  commit.updates[0].snapshot.manifests = manifests
  t.match((await ann(`POST ${TABLES}/lure`, commit)).error, { code: 403, message: /logs\/data/ })
  t.match((await ann(`POST ${TABLES}/lure`, appending(metadata, list))).error, { code: 403, message: /snap-/ })
})

t.test('a view has the rights of its maker', async (t) => {
  await sql('create schema closed; create table closed.t (id bigint, note text); grant select on closed.t to ann')
  const view = (name, text) =>
    ann('POST namespaces/public/views', { name, schema: SCHEMA, 'view-version': viewVersion(text, 'postgresql') })
  t.equal((await view('past_usage', 'table closed.t')).outcome, FORBIDDEN)
  t.equal((await view('twice', 'select 1, 2; alter role ann superuser')).outcome, '400 BadRequestException')
  t.equal((await view('pay', 'select id, salary from guarded')).outcome, '200')
  await t.rejects(sql('table pay'), { code: '42501' })
  t.equal((await bob('POST namespaces/public/views/pay', { updates: [] })).outcome, FORBIDDEN)
  await sql('revoke select on pay from bob')
  t.equal((await bob('GET namespaces/public/views/pay')).outcome, FORBIDDEN)
})

t.test("Lakewire's own client", async (t) => {
  const settings = {
    uri: `${httpUrl}iceberg`,
    oauth2: { clientId: 'ann', clientSecret: 'secret' },
    schemaPrefix: 'far_',
  }
  const catalog = await openCatalog({ warehouse: emptyFolder(t), catalogs: { far: settings } })
  const client = new RestClient('far', settings)
  t.teardown(() => Promise.all([catalog.close(), client.close()]))
  const table = { schema: 'far_public', name: 'remote' }
  const operations = [
    { kind: 'create-table', table, design: { columns: [{ name: 'id', type: 'int' }] } },
    { kind: 'alter-table', table, alterations: [{ kind: 'add-column', column: { name: 'note', type: 'string' } }] },
    { kind: 'rename-table', table, to: { ...table, name: 'arrived' } },
  ]
  for (const operation of operations) {
    const transaction = catalog.begin()
    await transaction.apply(operation)
    await transaction.commit()
  }
  await sql("insert into arrived values (1, 'a')")
  const { metadata } = await client.loadTable({ namespace: ['public'], name: 'arrived' })
  t.equal(metadata.snapshots[0].summary['total-records'], '1')
  await t.rejects(client.loadTable({ namespace: ['public'], name: 'guarded' }), { code: '42501' })
})

t.test('a read-only gateway honours the tokens of another, and changes nothing', async (t) => {
  const second = await startCatalog(t, { warehouse, authentication, password: 'secret', readOnly: true })
  const there = bearing(await tokenOf('postgres'), second.httpUrl)
  t.same(
    (await there('GET config')).endpoints.filter((endpoint) => !/^(GET|HEAD) /.test(endpoint)),
    [],
  )
  await sql('insert into logs values (3)')
  t.same(await there(`GET ${TABLES}/logs`), await admin(`GET ${TABLES}/logs`))
  await sql('create view plain as select 1')
  t.equal((await there('GET namespaces/public/views/plain')).outcome, '200')
  t.equal((await there(`POST ${TABLES}/logs`, updating())).outcome, FORBIDDEN)
  t.equal((await there(`DELETE ${TABLES}/logs`)).outcome, FORBIDDEN)
})
