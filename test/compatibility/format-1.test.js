// A warehouse that the release wrote keeps working. The fixture never changes: a failure here is mended in the product.
import { createHmac } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { startGateway } from 'lakewire'
import pg from 'pg'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { scratchFolder } from '../support/gateway.js'
import { RawClient, startupPacket } from '../support/raw-client.js'
import { DEFINITIONS, RECORDS, ROWS, STATEMENT_IDS } from './format-1-contents.js'
import { linesOf, poll, restCatalogAs } from './support.js'

const FIXTURE = fileURLToPath(new URL('../../fixtures/format-1', import.meta.url))
const EUROPE = 'namespaces/ext%1Feu'
/** The records in the fixture would pass the default retention times. */
const CENTURY = { retentionDays: 36_500 }

t.setTimeout(300_000)

const folder = scratchFolder(t)
const warehouse = path.join(folder, 'warehouse')
fs.cpSync(FIXTURE, warehouse, { recursive: true })
const gateway = await startGateway({
  warehouse,
  port: 0,
  authentication: { administrator_password: 'replaced by the stored one' },
  cache: { folder: path.join(folder, 'cache') },
  options: { timezone: 'UTC', query_cache: false },
  queryLog: { ...CENTURY, flushInterval: '2s' },
  lineage: CENTURY,
})
const clients = []
t.teardown(async () => {
  await Promise.all(clients.map((client) => client.end()))
  await gateway.close()
})

async function logIn(user, password = `${user}-password`) {
  const client = new pg.Client({ host: gateway.host, port: gateway.port, database: 'lake', user, password })
  await client.connect()
  clients.push(client)
  return (text) => linesOf(client, text)
}

const [postgres, ann, etl] = [await logIn('postgres'), await logIn('ann'), await logIn('etl')]
const rest = await restCatalogAs(gateway.httpUrl, 'postgres', 'postgres-password')

async function checkAll(t, subjects) {
  for (const [subject, [sql, ...rows]] of Object.entries(subjects)) t.strictSame(await postgres(sql), rows, subject)
}

const filesIn = (place) => fs.readdirSync(place, { recursive: true })
const fixtureJson = (name) => JSON.parse(fs.readFileSync(path.join(FIXTURE, name)))
const versions = filesIn(path.join(FIXTURE, '_lakewire/catalog')).length
const newestMetastore = fixtureJson(`_lakewire/catalog/v${versions}.json`)

await t.test('the fixture has every part of format version 1', async (t) => {
  t.equal(newestMetastore['format-version'], 1)
  const sections = Object.entries(newestMetastore.pending.contents.sections)
  t.strictSame(sections.flatMap(([name, entries]) => (Object.keys(entries).length > 0 ? name : [])).sort(), [
    'cached',
    'external-tables',
    'foreign-keys',
    'protections',
    'roles',
    'schemas',
    'secrets',
    'views',
  ])
  const tables = filesIn(FIXTURE).filter((name) => /v\d+\.metadata\.json$/.test(name))
  const keys = tables
    .map(fixtureJson)
    .flatMap(({ properties = {}, snapshots = [] }) => [properties, ...snapshots.map(({ summary }) => summary)])
    .flatMap(Object.keys)
  const kinds = new Set(keys.flatMap((key) => /^lakewire\.([^.]+)/.exec(key)?.[1] ?? []))
  t.strictSame([...kinds].sort(), ['constraint', 'default', 'index', 'query-id', 'type', 'user'])
})

await t.test('definitions', (t) => checkAll(t, DEFINITIONS))
await t.test('rows', (t) => checkAll(t, ROWS))
await t.test('the query log and lineage', (t) => checkAll(t, { ...RECORDS, ...STATEMENT_IDS }))

await t.test('logins', async (t) => {
  await t.rejects(logIn('postgres', 'replaced by the stored one'), { code: '28P01' })
  await t.rejects(logIn('ann', 'etl-password'), { code: '28P01' })
  await t.rejects(logIn('expired'), { code: '28P01' })
  await t.rejects(logIn('outsider'), { code: '42501' })
  t.strictSame(await ann("select current_setting('max_result_rows'), current_setting('timezone')"), ['500|Asia/Tokyo'])
})

await t.test('an unknown role gets the salt that the release gives it', async (t) => {
  const client = new RawClient(gateway.port)
  t.teardown(() => client.end())
  await client.send(startupPacket({ user: 'nobody' })).until('R')
  const [challenge] = await client
    .send(serialize.sendSASLInitialResponseMessage('SCRAM-SHA-256', 'n,,n=,r=nonce'))
    .until('R')
  const seed = newestMetastore.contents.sections.secrets['salt-seed']
  const salt = createHmac('sha256', seed).update('nobody').digest().subarray(0, 16)
  t.equal(/,s=([^,]+)/.exec(challenge.body.toString())[1], salt.toString('base64'))
})

await t.test('grants and policies are enforced', async (t) => {
  t.strictSame(await ann('select id from sales.orders order by id'), ['1', '3'])
  t.strictSame(await ann('select id from sales.own_orders order by id'), ['1', '3'])
  t.strictSame(await ann('select sum(total) from sales.totals'), ['4061.00'], "a view has its owner's privileges")
  t.strictSame(await ann('select name from sales.customers order by id'), ['Ada', 'Bo'])
  t.strictSame(await ann('select count(*) from sales.published, rates, regions'), ['4'])
  await t.rejects(ann('select email from sales.customers'), { code: '42501' })
  await t.rejects(ann('select * from drafts'), { code: '42501' }, 'grants stayed with the renamed table')
  await t.rejects(etl('set role analysts'), { code: '42501' })
  const auditor = await logIn('auditor')
  t.strictSame(await auditor('select (select count(*) from drafts), (select count(*) from events)'), ['1|0'])
  t.strictSame(await ann(`select distinct "user" from sys.query_log where application = 'write-format-1'`), ['ann'])
  t.strictSame(await etl("select count(*) from sys.lineage where operation = 'INSERT'"), ['3'])
  t.strictSame(await ann("select count(*) from sys.lineage where operation = 'INSERT'"), ['0'])
})

await t.test('the REST catalog', async (t) => {
  const namesIn = async (line) => (await rest(line)).json.identifiers.map(({ name }) => name).sort()
  t.strictSame((await rest(`GET ${EUROPE}`)).json, {
    namespace: ['ext', 'eu'],
    properties: { comment: 'Europe', steward: 'ann' },
  })
  t.strictSame(await namesIn(`GET ${EUROPE}/tables`), ['readings', 'registered'])
  t.strictSame(await namesIn(`GET ${EUROPE}/views`), ['doubled', 'high'])
  t.has((await rest(`GET ${EUROPE}/tables/readings`)).json.metadata, {
    'format-version': 3,
    properties: { origin: 'sensors' },
  })
  t.strictSame((await rest(`GET ${EUROPE}/views/high`)).json.metadata.versions[0].representations, [
    { type: 'sql', sql: 'SELECT `id` FROM readings WHERE id > 1', dialect: 'spark' },
  ])
})

await t.test('a new version of the metastore keeps all that was there', async (t) => {
  await postgres('create schema passing; create role passing')
  await postgres('drop schema passing; drop role passing')
  await checkAll(t, DEFINITIONS)
})

await t.test('pinned files are cached, and no others', async (t) => {
  async function copiesReadBy(from) {
    await postgres(`select t.* from ${from}`)
    const [count] = await postgres(`select data_cache_files from sys.query_log
      where sql = $$select t.* from ${from}$$ order by started_at desc limit 1`)
    return Number(count)
  }
  // Files this small are converted only if they are pinned. That happens in the background, at the lowest priority.
  for (const from of ['regions t', 'every_type t', "sales.orders t where region = 'south'"]) {
    t.equal(await poll(() => copiesReadBy(from), Boolean), 1, from)
  }
  t.equal(await copiesReadBy("sales.orders t where region = 'north'"), 0)
})

await t.test('writes obey the stored defaults, constraints, types and policies', async (t) => {
  t.strictSame(await ann('insert into sales.orders (id, customer) values (6, 1) returning *'), ['6|1|north|2.00'])
  await t.rejects(ann("insert into sales.orders values (7, 1, 'south', 1)"), { code: '42501' })
  await t.rejects(postgres('insert into sales.orders (id, amount) values (7, 0)'), { constraint: 'positive' })
  await t.rejects(postgres('insert into sales.orders (id) values (null)'), { code: '23502' })
  await t.rejects(postgres("insert into sales.customers values (3, 'Cy')"), { constraint: 'long_name' })
  await t.rejects(postgres("insert into every_type (short) values ('abcdef')"), { code: '22001' })
  await t.rejects(postgres('drop table sales.customers'), { code: '2BP01' })
  await postgres('insert into every_type (flag, bare) values (false, 0.1234567896)')
  t.strictSame(await postgres('select bare from every_type where not flag'), ['0.123456790'])
  t.strictSame(await ann('delete from sales.orders returning id'), ['3'])
})

await t.test('old rows are changed, compacted and outlast their snapshots', async (t) => {
  const changes = {
    'sales.orders': [
      'update sales.orders set amount = 21 where id = 2',
      'id, amount',
      '1|11.00 2|21.00 4|4000.00 6|2.00',
    ],
    events: [
      "delete from events where id = 3; insert into events values (5, null, 'new')",
      'id, kind',
      '1|open 4|open 5|new',
    ],
  }
  for (const [table, [change, columns, expected]] of Object.entries(changes)) {
    const rows = async () => (await postgres(`select ${columns} from ${table} order by id`)).join(' ')
    await postgres(change)
    t.equal(await rows(), expected, `${table} after a change`)
    await postgres(`optimize table ${table}`)
    await postgres(`alter table ${table} execute expire_snapshots(older_than => '2999-01-01')`)
    t.equal(await rows(), expected, `${table} after maintenance`)
  }
  await checkAll(t, { 'a tag': ROWS['a tag'], 'a branch': ROWS['a branch'] })
  t.strictSame(
    await postgres(`select distinct (partition).region from sales."orders$data_files" order by 1`),
    ['north', 'south'],
    'the partition spec',
  )
})

await t.test('files that name the first location are found once their snapshots have expired', async (t) => {
  await postgres('insert into "ext.eu".readings (id) values (3)')
  await postgres(`alter table "ext.eu".readings execute expire_snapshots(older_than => '2999-01-01')`)
  await postgres(`alter table "ext.eu".readings execute remove_orphan_files(retention_threshold => '0s')`)
  t.strictSame(await postgres('select count(*) from "ext.eu"."readings$snapshots"'), ['1'])
  t.strictSame(await postgres('select id, unit from "ext.eu".readings order by 1'), [
    '1|kelvin',
    '2|kelvin',
    '3|kelvin',
  ])
})

await t.test('old objects are altered and dropped, and new ones get the default privileges', async (t) => {
  await postgres('alter table sales.customers rename to clients')
  t.strictSame(await ann('select id from sales.orders order by id'), ['1', '6'], 'a policy follows the table')
  await etl('create table staging.more as select 1 as id; grant usage on schema staging to analysts')
  t.strictSame(await ann('select id from staging.more'), ['1'])
  await postgres('drop table sales.published cascade; drop table rates; create schema retired')
  await t.rejects(postgres('select * from of_drafts'), { code: '42P01' })
  t.notOk(fs.existsSync(path.join(warehouse, 'drafts')), 'the folder of the renamed table is removed')
  t.strictSame(await postgres('select * from decided'), ['pending'])
  t.equal((await rest(`DELETE ${EUROPE}/views/high`)).status, 204)
  await t.rejects(postgres('select * from "ext.eu".high'), { code: '42P01' })
})

await t.test('the query log and lineage take new rows, and keep the old', async (t) => {
  await etl('insert into staging.more select id from sales.clients')
  for (const table of ['query_log', 'lineage']) {
    const versionIn = (root) => Number(fs.readFileSync(`${root}/_lakewire/sys/${table}/metadata/version-hint.text`))
    const isWritten = () => versionIn(warehouse) > versionIn(FIXTURE)
    t.ok(await poll(isWritten, Boolean), `${table} has a new version`)
  }
  t.strictSame(await postgres("select source_table from sys.lineage where target_table = 'staging.more'"), [
    'sales.clients',
  ])
  await checkAll(t, RECORDS)
})
