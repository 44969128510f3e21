// The gateway with a scripted Trino. Its rows are not the tables', so an answer shows which engine gave it.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import t from 'tap'
import { readConfiguration } from '../../../dist/server/startup/configuration.js'
import { startTestGateway } from '../../support/gateway.js'
import { failure, STALLED, startMock } from './mock.js'

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
const [warehouse, scratchDirectory] = ['warehouse', 'scratch'].map((name) => path.join(folder, name))
fs.mkdirSync(warehouse)
fs.writeFileSync(path.join(warehouse, 'plain.csv'), 'n\n1\n2\n')
t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }))

const mock = await startMock(t)
const trino = { url: mock.url, catalog: 'lake', user: 'lakewire', autoThreshold: 4096 }
const gateway = await startTestGateway(t, { warehouse, scratchDirectory, engines: { trino } })
const client = await gateway.connect({ types: { getTypeParser: () => (text) => text } })
const notices = []
client.on('notice', ({ message }) => notices.push(message))

const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows
const explain = async (sql) => (await rows(`explain ${sql}`)).join('\n')
const statements = () => mock.seen('POST').map(({ body }) => body)

await client.query(`set timezone = 'UTC';
  create table small (n int, i bigint, m numeric(38,10), f float8, d date, at timestamptz, s text);
  insert into small (n) values (1), (2), (3);
  create table large as select n, md5(n::text) as s from generate_series(1, 2000) n`)

const LARGE_SUM = 'select sum(n) from large'

t.beforeEach(async () => {
  await client.query('reset role; reset statement_timeout; reset scratch_limit; set engine = trino')
  notices.length = 0
  mock.play()
})

t.test('values arrive exactly, from the snapshot that was planned on', async (t) => {
  const exact = ['9223372036854775807', '-1234567890123456789012345678.0123456789', 'NaN']
  mock.play({}, { data: [[...exact, '-0043-03-15', '+12345-06-07 08:09:10.000001 UTC', '😀'], Array(6).fill(null)] })
  t.same(await rows('select i, m, f, d, at, s from small'), [
    [...exact, '0044-03-15 BC', '12345-06-07 08:09:10.000001+00', '😀'],
    Array(6).fill(null),
  ])
  const [sql] = statements()
  await client.query('set engine = local')
  const [[snapshot]] = await rows('select snapshot_id from "small$snapshots"')
  t.match(sql, `"public"."small" FOR VERSION AS OF BIGINT '${snapshot}'`)

  await client.query('set engine = trino')
  mock.play({ data: [[2 ** 62]] })
  await t.rejects(rows('select i from small'), { code: '58030' }, 'a bigint that JSON may have rounded is refused')
})

t.test('auto goes by the size of the scans, and EXPLAIN says so', async (t) => {
  await client.query('set engine = auto')
  t.same(await rows('select sum(n) from small'), [['6']])
  t.same(await rows(`${LARGE_SUM} where n > 5000`), [[null]])
  t.match(await explain('select sum(n) from small'), /^Engine: local, because .* within auto_threshold \(4kB\)/)
  t.match(await explain(LARGE_SUM), /^Engine: trino, because the scans pass auto_threshold.*\nFragment 1 \(Trino/)
  t.match(await explain('select md5(s) from large'), 'Not for Trino: md5(text)')
  t.same(statements(), [])
  mock.play({ data: [['42']] })
  t.same(await rows(LARGE_SUM), [['42']])
  await client.query('set engine = local')
  t.same(await rows(LARGE_SUM), [['2001000']])
  await t.rejects(client.query('set engine = spark'), { code: '22023' })
})

t.test('the local engine finishes what Trino cannot', async (t) => {
  mock.play({ data: [['10', '4']] })
  t.same(await rows('select avg(n) from large'), [['2.5000000000000000']])

  mock.play({ data: [['10', '4']] })
  t.same(await rows('select 1 from large having avg(n) > 2.4999999999999999'), [['1']], 'a quotient is compared here')

  mock.play({ data: [['0']] })
  const mixed = 'select sum(case when n > 1 then 0.25 else 0 end) * 1.5 from large'
  t.same(await rows(mixed), [['0.0']], 'a sum of several scales comes as text')

  mock.play({ data: [['ab'], ['cd']] }, { data: [['ef'], ['gh']] }, STALLED)
  t.same(await rows("select reverse(s) from large where reverse(s) <> 'dc' limit 2"), [['ba'], ['fe']])
  await mock.until('DELETE')

  mock.play({ data: [[2], [7]] })
  t.same(await rows('select n from large join plain using (n)'), [['2']])
  t.match(notices, [/"plain" is not .* read locally/])
})

t.test('many rows wait in the scratch directory, within scratch_limit', async (t) => {
  const sql = 'select count(*), bit_or(n), sum(n) from large'
  const pages = [1, 2, 4].map((n) => ({ data: Array(60_000).fill([n]) }))
  const before = fs.readdirSync(scratchDirectory)
  mock.play(...pages)
  t.same(await rows(sql), [['180000', '7', '420000']])
  t.same(fs.readdirSync(scratchDirectory), before)
  await client.query("set scratch_limit = '1kB'")
  mock.play(...pages)
  await t.rejects(rows(sql), { code: '53100' })
})

t.test('what Trino cannot see stays local, with a notice', async (t) => {
  await client.query('create temporary table mine as select 5 as n')
  t.same(await rows('select sum(n) from mine'), [['5']])
  await client.query('begin; insert into small (n) values (4)')
  t.same(await rows('select sum(n) from small'), [['10']])
  await client.query('rollback; alter table small add column late int')
  t.same(await rows('select count(late) from small'), [['0']])
  t.match(notices, [/"mine" is not a committed/, /"small" is not a committed/, /newer than its snapshot/])
  t.same(statements(), [])
})

t.test('row policies go with the statement', async (t) => {
  await client.query(`create table guarded as select 1 as n; create role ann; grant select on guarded to ann;
    alter table guarded enable row level security; create policy few on guarded using (n < 12345); set role ann`)
  mock.play({ data: [[1]] })
  await rows('select n from guarded where 1 / n > 0')
  t.match(statements(), [/WHERE .*12345.* UNNEST.* WHERE .* \/ /])
  t.notMatch(await explain('verbose select n from guarded'), '12345')
})

t.test('auto runs locally if Trino fails it before the first row, and only then', async (t) => {
  for (const step of [{ status: 500 }, failure('NO_NODES_AVAILABLE', 'INTERNAL_ERROR')]) {
    await client.query('set engine = trino')
    mock.play({}, step)
    await t.rejects(rows(LARGE_SUM), { code: /^58/ })
    await client.query('set engine = auto')
    mock.play({}, step)
    t.same(await rows(LARGE_SUM), [['2001000']])
    t.match(notices.splice(0), [/runs locally/])
  }
  mock.play({ data: [[1]] }, { status: 500 })
  await t.rejects(rows('select n from large'), { code: '58030' })
  mock.play({}, failure('DIVISION_BY_ZERO'))
  await t.rejects(rows(LARGE_SUM), { code: '22012', message: 'division by zero' })
  t.same(notices, [])
})

t.test('a subquery that Trino refuses is finished locally', async (t) => {
  mock.play(failure('NOT_SUPPORTED'), { data: [[7], [8]], last: true }, { data: [[8]] })
  t.same(await rows('select n from large x where exists (select from small y where y.n = x.n)'), [['8']])
  t.equal(statements().length, 3)
})

t.test('a timeout ends the query in Trino', async (t) => {
  await client.query("set statement_timeout = '1s'")
  mock.play({}, STALLED)
  const outcome = t.rejects(rows(LARGE_SUM), { code: '57014' })
  await Promise.all([outcome, mock.until('DELETE')])
})

t.test('a query holds its slot and shows its progress while Trino works', async (t) => {
  const watcher = await gateway.connect()
  mock.play({ stats: { state: 'RUNNING', progressPercentage: 25 } }, STALLED)
  const outcome = t.rejects(rows(LARGE_SUM), { code: '57014' })
  await mock.until('GET')
  const { rows: live } = await watcher.query(`select progress, admitted_at is not null as admitted,
    pg_cancel_backend(pid) from sys.query_live where pid = ${client.processID}`)
  t.match(live, [{ progress: 0.25, admitted: true }])
  await Promise.all([outcome, mock.until('DELETE')])
})

t.test('the configuration', async (t) => {
  const file = path.join(folder, 'lakewire.yaml')
  const read = (more) => {
    fs.writeFileSync(file, `engines: {trino: {url: "${mock.url}", catalog: lake, ${more}}}`)
    return readConfiguration(file)
  }
  t.same((await read('credentials: {token: t}, auto_threshold: 2GB')).engines, {
    trino: { url: mock.url, catalog: 'lake', user: 'lakewire', credentials: { token: 't' }, autoThreshold: 2 ** 31 },
  })
  for (const bad of [
    'auto_threshold: large',
    'auto_threshold: 5%',
    'credentials: {token: t, password: p}',
    'schema: s',
  ]) {
    await t.rejects(read(bad), { code: 'F0000', message: /engines\.trino/ })
  }
})
