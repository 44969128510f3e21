import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { json } from 'node:stream/consumers'
import t from 'tap'
import { startGateway } from '../../../dist/index.js'
import { startTestGateway } from '../../support/gateway.js'
import { rowsOf, startServer, textOf, until } from '../harness.js'

const SECRET = 'sixteen characters'
const events = []
const collector = { status: 200 }
const collectorUrl = await startServer(t, async (request, response) => {
  const event = await json(request)
  if (collector.status === 200) events.push({ ...event, authorization: request.headers.authorization })
  if (collector.status) response.writeHead(collector.status).end()
})
const brokenPeer = await startServer(t, (_, response) => response.writeHead(503).end())

const warehouse = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
fs.cpSync(new URL('../../../fixtures/sample', import.meta.url), warehouse, { recursive: true })
t.teardown(() => fs.rmSync(warehouse, { recursive: true, force: true }))
const first = await startTestGateway(t, {
  warehouse,
  queryLog: { flushInterval: '50ms' },
  lineage: { openLineage: { url: collectorUrl, namespace: 'shop', apiKey: 'key' } },
  peers: { urls: [], secret: SECRET },
})
const second = await startTestGateway(t, {
  warehouse,
  readOnly: true,
  peers: { urls: [first.httpUrl, brokenPeer], secret: SECRET },
})
const [client, reader] = [await first.connect({ application_name: 'tests' }), await second.connect()]
await client.query("create role ann login password 'hush-hush'; create role bob login; create role gone")
await client.query('grant select on customers to ann, bob')

const logged = (by, sql, columns = 'outcome') =>
  rowsOf(by, `select ${columns} from sys.query_log where sql = $1`, [sql])
const isStored = async (sql) => (await logged(reader, sql)).length > 0

t.test('a statement shows at once, and then on other gateways', async (t) => {
  const sql = 'select id from orders where id < 4'
  await client.query(`set mem_limit = '100m'; set app.token = 'private'; ${sql}; reset all`)
  const columns =
    '"user", client, application, pool, options, outcome, rows, scan_bytes, memory, elapsed_ms > first_row_ms'
  const size = String(fs.statSync(`${warehouse}/orders.parquet`).size)
  const row = ['postgres', '127.0.0.1', 'tests', 'default', '{"mem_limit":"100MB"}', 'ok', '3', size, '104857600', true]
  t.same(await logged(client, sql, columns), [row])
  const whole = await logged(client, sql, '*')
  await until(() => isStored(sql))
  t.same(await logged(reader, sql, '*'), whole)
})

t.test('each statement shows exactly once while batches are written and merged', async (t) => {
  for (let i = 1; i <= 40; i++) {
    await client.query(`select 'counted', ${i}`)
    t.same(await rowsOf(client, "select count(*) from sys.query_log where sql like 'select ''counted%'"), [[String(i)]])
  }
})

t.test('failures and refused logins are logged, and passwords are not', async (t) => {
  const ann = await first.connect({ user: 'ann' })
  await t.rejects(ann.query('table orders'))
  await t.rejects(ann.query("alter role ann password 'hush-hush' nonsense"))
  await t.rejects(first.connect({ user: 'gone' }))
  t.same(await logged(client, 'table orders', '"user", outcome, error_code'), [['ann', 'error', '42501']])
  t.same(await rowsOf(client, `select "user", error_code from sys.query_log where outcome = 'login refused'`), [
    ['gone', '28000'],
  ])
  t.same(await rowsOf(client, "select from sys.query_log l where l::text like '%hush' || '-hush%'"), [])
})

t.test('a role sees its own statements only, stored or not', async (t) => {
  await (await first.connect({ user: 'bob' })).query("select 'by bob'")
  await until(() => isStored("select 'by bob'"))
  await reader.query("select 'in memory'")
  const bob = await second.connect({ user: 'bob' })
  t.same(await rowsOf(bob, 'select count(*) from sys.query_log'), [['1']])
  t.same(await rowsOf(bob, 'select distinct "user" from sys.query_log'), [['bob']])
  t.same(await logged(reader, "select 'in memory'"), [['ok']])
  t.same(await logged(client, "select 'in memory'"), [])
  t.same(await rowsOf(client, "select from pg_tables where tablename in ('query_log', 'lineage')"), [])
})

t.test("sys.query_live has the peers' statements, for those who have the secret", async (t) => {
  const notices = []
  reader.on('notice', ({ message }) => notices.push(message))
  await client.query('begin; declare held cursor for table orders')
  const sql = 'select gateway, trim(sql) from sys.query_live where gateway is not null'
  t.same(await rowsOf(reader, sql), [[first.httpUrl, 'table orders']])
  t.same(await rowsOf(await second.connect({ user: 'bob' }), sql), [[first.httpUrl, '<insufficient privilege>']])
  await client.query('rollback')
  t.same(notices, [`gateway ${brokenPeer} did not answer`])
  t.equal((await fetch(`${first.httpUrl}peers/queries`, { headers: { authorization: 'Bearer guess' } })).status, 401)
})

const lineageOf = (table) =>
  rowsOf(
    client,
    `select operation, target_column, source_table, source_column, transformation from sys.lineage
    where target_table = $1 order by 1, 2, 3, 4`,
    [table],
  )

t.test('lineage follows columns through views, CTEs and aggregates', async (t) => {
  await client.query(
    'create view named as select o.id, upper(name) as who, amount from orders o join customers c on c.id = customer',
  )
  await client.query(
    'create table totals as with w as (table named) select who, sum(amount) as total, 1 as one from w group by who',
  )
  await client.query('update totals set one = length(who) where total > (select min(weight) from orders)')
  t.same(await lineageOf('public.named'), [
    ['VIEW', 'amount', 'public.orders', 'amount', 'identity'],
    ['VIEW', 'id', 'public.orders', 'id', 'identity'],
    ['VIEW', 'who', 'public.customers', 'name', 'transformation'],
  ])
  t.same(await lineageOf('public.totals'), [
    ['INSERT', 'total', 'public.orders', 'amount', 'aggregation'],
    ['INSERT', 'who', 'public.customers', 'name', 'transformation'],
    ['UPDATE', 'one', 'public.totals', 'who', 'transformation'],
    ['UPDATE', null, 'public.orders', null, null],
  ])
  const linked = `
    select summary ->> 'lakewire.user' from "totals$snapshots" join sys.lineage l
    on query_id = summary ->> 'lakewire.query-id' and source_snapshot = parent_id`
  t.same(await rowsOf(client, linked), [['postgres']])
  t.same(await rowsOf(await first.connect({ user: 'bob' }), 'table sys.lineage'), [])
})

t.test('only what is committed has lineage, and OpenLineage hears how each write ended', async (t) => {
  await client.query('create table kept (who text)')
  await client.query(`
    begin; insert into kept select who from totals;
    savepoint s; insert into kept select status from orders; rollback to s; commit`)
  await t.rejects(client.query('insert into kept select 1 / (id - id) from orders'))
  t.same(await lineageOf('public.kept'), [['INSERT', 'who', 'public.totals', 'who', 'identity']])
  const own = () => events.filter(({ job }) => job.name === 'insert public.kept')
  await until(() => own().length === 6)
  t.same(
    own().map(({ eventType }) => eventType),
    ['START', 'ABORT', 'START', 'COMPLETE', 'START', 'FAIL'],
  )
  const [, , start, complete] = own()
  const [[datasetVersion]] = await rowsOf(client, 'select snapshot_id from "totals$refs"')
  const [[rowCount]] = await rowsOf(client, 'select count(*)::int from kept')
  const inputFields = [{ namespace: 'shop', name: 'public.totals', field: 'who' }]
  const schema = { _schemaURL: /SchemaDatasetFacet$/, fields: [{ name: 'who', type: 'text' }] }
  t.match(complete, {
    authorization: 'Bearer key',
    schemaURL: /RunEvent$/,
    run: { runId: start.run.runId },
    job: { namespace: 'shop', facets: { sql: { query: 'insert into kept select who from totals' } } },
    inputs: [{ name: 'public.totals', facets: { version: { datasetVersion }, schema } }],
    outputs: [
      {
        facets: { schema, columnLineage: { fields: { who: { inputFields } } } },
        outputFacets: { outputStatistics: { rowCount } },
      },
    ],
  })
})

t.test('writes go on while the collector fails or hangs, and it gets their events later', async (t) => {
  collector.status = 503
  await client.query("delete from kept where who = 'nobody'")
  t.notOk(events.some(({ job }) => job.name === 'delete public.kept'))
  collector.status = 200
  await until(() => events.filter(({ job }) => job.name === 'delete public.kept').length === 2)
  collector.status = undefined
  t.equal((await client.query("insert into kept values ('late')")).rowCount, 1)
})

const MARKED = `select distinct "user" from marked order by 1`

t.test('a view over sys shows each reader what the table would', async (t) => {
  const bob = await first.connect({ user: 'bob' })
  await client.query(`
    create view marked as select id, "user" from sys.query_log where sql like '%a mark%';
    create view over_marked as select count(*) as n from marked;
    grant select on marked to bob`)
  for (const one of [client, bob]) await one.query("select 'a mark'")
  t.same(await rowsOf(client, MARKED), [['bob'], ['postgres']])
  t.same(await rowsOf(bob, MARKED), [['bob']])
  await t.rejects(bob.query('table over_marked'), { code: '42501' })
  t.same(await rowsOf(client, 'select n > 0 from over_marked'), [[true]])
  const ofOuterQuery = 'select (select count(distinct m."user")) from marked m'
  t.same(await rowsOf(bob, ofOuterQuery), [['1']], 'also where PostgreSQL runs the whole query')
  const columns = "select column_name from information_schema.columns where table_name = 'marked' order by 1"
  t.same(await rowsOf(client, columns), [['id'], ['user']])
  t.match(await textOf(client, "select definition from pg_views where viewname = 'marked'"), /FROM sys\.query_log/)
  for (const sql of ['drop table sys.query_log cascade', 'drop schema sys cascade', 'create table sys.t (n int)']) {
    await t.rejects(client.query(sql), { code: '42501', message: /system schema/ }, sql)
  }
})

t.test('sys is in the catalog only for the queries that ask for it', async (t) => {
  const schemas = async (sql, by = client) => [...new Set((await rowsOf(by, sql)).map(([schema]) => schema))]
  const lists = [
    'select nspname from pg_namespace',
    'select schemaname from pg_tables',
    'select table_schema from information_schema.tables',
    'select table_schema from information_schema.columns',
    'select schemaname from pg_stat_user_tables',
    "select schemaname, 'sys' as sys from pg_tables /* sys.pools */ where tablename <> 'sys'",
    "select relnamespace::regnamespace::text, pg_get_viewdef(oid) from pg_class where relkind in ('r', 'v')",
  ]
  for (const sql of lists) {
    await client.query('table sys.pools')
    const listed = await schemas(sql)
    t.same([listed.includes('public'), listed.includes('sys')], [true, false], sql)
  }
  const asking = [
    "select table_schema from information_schema.tables where table_schema = 'sys'",
    "select table_schema from information_schema.tables where table_schema like 'sys%'",
    "select table_schema from information_schema.tables where lower(table_schema) ilike 'SYS'",
    "select table_schema from information_schema.tables where table_schema || '.' || table_name = 'sys.pools'",
    "select nspname from pg_namespace where nspname = any('{other,sys}')",
    `select relnamespace::regnamespace::text from pg_class where relkind = 'r'
      and oid = '${await rowsOf(client, "select 'sys.pools'::regclass::oid")}'`,
    "select schemaname from pg_tables where schemaname operator(pg_catalog.~) '^(sys)$' collate pg_catalog.default",
    "select relnamespace::regnamespace::text from pg_class where oid = 'sys.pools'::regclass and relkind = 'r'",
    "select relnamespace::regnamespace::text from pg_class where oid = to_regclass('sys.pools')",
    "select 'sys' where has_table_privilege('sys.pools', 'select')",
  ]
  for (const sql of asking) t.same(await schemas(sql), ['sys'], sql)
  const searching = await first.connect()
  await searching.query('set search_path = "not, sys, but", public')
  t.notOk((await schemas(lists[1], searching)).includes('sys'))
  await searching.query('set search_path = public, SYS')
  t.ok((await schemas(lists[1], searching)).includes('sys'))
  t.same(await rowsOf(searching, 'select name from pools'), [['default']])
})

t.test('what waits at shutdown is written, and a new gateway has the views over sys', async (t) => {
  await until(async () => (await logged(reader, "select 'a mark'")).length === 2)
  const third = await startGateway({ warehouse, port: 0, queryLog: { flushInterval: '1h' } })
  const visitor = await first.connect({ port: third.port })
  t.same(await rowsOf(await first.connect({ port: third.port, user: 'bob' }), MARKED), [['bob']])
  await visitor.query("select 'last words'")
  await third.close()
  t.ok(await isStored("select 'last words'"))
})
