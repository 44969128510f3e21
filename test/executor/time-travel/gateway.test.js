import fs from 'node:fs'
import t from 'tap'
import { TableWriter } from '../../../demo/table-writer.js'
import { CONTENT } from '../../../dist/lake/iceberg/index.js'
import { connection, evolve, field, newFolder, writeParquet } from '../../lake/table/harness.js'
import { startTestGateway } from '../../support/gateway.js'

const warehouse = newFolder()
const day = (number) => ({ timestampMs: Date.UTC(2024, 0, number) })
const create = (path, fields, options) =>
  TableWriter.create(connection, { root: `${warehouse}/${path}`, fields, ...day(1), ...options })
const currentId = (table) => String(table.metadata['current-snapshot-id'])

const [ID, REGION, NOTE] = [field(1, 'id', 'int'), field(2, 'region', 'string'), field(3, 'note', 'string')]
const PLACE = field(4, 'place', { type: 'struct', fields: [field(5, 'city', 'string')] })

// Two rows on the 2nd; a third on the 4th; then `note` is dropped; the first row is deleted on the 6th.
const orders = await create('orders', [ID, REGION, NOTE, PLACE], {
  partitionFields: [{ name: 'region', transform: 'identity', 'source-id': 2 }],
  properties: { owner: "O'Hara" },
})
const row = (id, region) => [id, region, `note ${id}`, ['Oslo']]
await orders.append([row(1, 'east'), row(2, 'west')], day(2))
const first = currentId(orders)
await orders.append([row(3, 'east')], day(4))
const second = currentId(orders)
await evolve(orders, [ID, REGION, PLACE])
const keys = await orders.writeFile([[1]], { fields: [ID], partition: [Buffer.from('east')] })
await orders.add([{ ...keys, content: CONTENT.equalityDeletes, equality_ids: [1] }], day(6))
const third = currentId(orders)
const ref = (type, id) => ({ type, 'snapshot-id': BigInt(id) })
const named = { launch: ref('tag', first), 2024: ref('tag', second), work: ref('branch', first) }
await orders.commit({ ...orders.metadata, refs: { ...orders.metadata.refs, ...named } })

const other = await create('sales/orders', [ID])
await other.append([[3], [70]], day(2))
await create('empty', [ID])
const LONG_NAME = 'x'.repeat(63)
await (await create(LONG_NAME, [ID])).append([[1]], day(2))
await writeParquet(`${warehouse}/plain.parquet`, 'select 1 as id')
await writeParquet(`${warehouse}/orders$refs.parquet`, `select 'a real table' as name`)

const gateway = await startTestGateway(t, { warehouse })
const client = await gateway.connect()
const rows = async (text, values) => (await client.query({ text, values, rowMode: 'array' })).rows
const values = async (text, parameters) => (await rows(text, parameters)).flat()
const ids = (from, parameters) => values(`select id from ${from} order by 1`, parameters)

/** The error must point at `mark`. */
async function fails(t, sql, code, message, mark) {
  const error = await client.query(sql).then(
    () => ({}),
    (thrown) => thrown,
  )
  t.match(error, { code, message }, sql)
  t.notMatch(`${error.message} ${error.detail} ${error.hint}`, /_lakewire/)
  if (mark) t.equal(Number(error.position), [...sql.slice(0, sql.indexOf(mark))].length + 1, `at ${mark}`)
}

t.test('every spelling of a version', async (t) => {
  const spellings = [
    `orders for version as of ${first}`,
    `orders FOR SYSTEM_VERSION AS OF '${first}' o`,
    `orders o for version as of 'launch'`,
    `public.orders as o(id) for version as of 'work'`,
    `orders version as of ${first} as o`,
    `orders for timestamp as of '2024-01-02 00:00Z'`,
    `orders for system_time as of timestamp with time zone '2024-01-05' - interval '2' day o`,
    `orders for timestamp as of '2024-01-03'::timestamp at time zone 'UTC' o`,
    `orders for timestamp as of case when true then date '2024-01-03' end o`,
    `orders for version as of (select snapshot_id from "orders$snapshots" where parent_id is null)`,
    `(table orders for /* é */ version as of 'launch') o`,
  ]
  for (const from of spellings) t.same(await ids(from), [1, 2], from)
  t.same(await ids(`orders for version as of '2024'`), [1, 2, 3], 'a tag named like a snapshot')
  t.same(await ids('orders for timestamp as of now()'), [2, 3])
  t.same(await values('select version as of from (select 7) v(version)'), [7])
})

t.test('each reference has its own version, schema and count', async (t) => {
  const past = `orders for version as of ${first}`
  t.same(await rows(`select a.id, a.note, b.id from ${past} a left join orders b using (id) order by 1`), [
    [1, 'note 1', null],
    [2, 'note 2', 2],
  ])
  t.same(await values(`select id from (select id, place from ${past} except select id, place from orders) d`), [1])
  const counts = [past, `orders for version as of ${second}`, 'orders', `${past} where id = 1`]
  t.same(await values(`select ${counts.map((from) => `(select count(*)::int from ${from})`)}`), [2, 3, 2, 1])
  t.same(await values('select (select count(*)::int from sales.orders), (select max(id) from sales.orders)'), [2, 70])
  t.same(
    await values(`select id from ${past} order by region collate "unicode"`),
    [1, 2],
    'when PostgreSQL runs it all',
  )
  await fails(t, `select note from orders for version as of 'work'`, '42703', /"note"/, 'note')
})

t.test('names resolve as in PostgreSQL', async (t) => {
  const past = `orders for version as of ${second}`
  t.same(await values(`select orders.id, lake.public.orders.id from ${past} where public.orders.id = 1`), [1, 1])
  t.same(await ids(`${past} where exists (select from sales.orders where sales.orders.id = public.orders.id)`), [3])
  t.same(await values(`with orders as (select id from ${past}) select max(id) from orders`), [3])
  await client.query('set search_path = sales, public')
  t.same(await ids(`orders for version as of ${currentId(other)}`), [3, 70])
  t.same(await values('select count(*)::int from orders$snapshots'), [1])
  await client.query('reset search_path')
})

t.test('parameters, cursors and COPY', async (t) => {
  const sql = 'orders for version as of $2 where id > $1'
  t.same(await ids(sql, [1, first]), [2])
  t.same(await ids(sql, [0, second]), [1, 2, 3])
  t.same(await ids('orders for timestamp as of $1', [new Date('2024-01-03')]), [1, 2])
  await client.query('prepare past(bigint) as select count(*)::int from orders for version as of $1')
  t.same(await values(`execute past(${second})`), [3])
  await client.query(`begin; declare c cursor for select note from orders for version as of 'launch' order by 1`)
  t.same(await values('fetch all from c'), ['note 1', 'note 2'])
  await client.query('commit')
  t.equal((await client.query(`copy (table orders for version as of ${second}) to stdout`)).rowCount, 3)
  await t.rejects(rows('select * from orders for version as of $1', [first]), { code: '0A000' }, 'other columns')
})

t.test('a past version is a source for writes, never a target', async (t) => {
  await create('restored', [ID, NOTE])
  await client.query(`refresh restored; insert into restored select id, note from orders for version as of 'launch'`)
  t.same(await values('select note from restored order by id'), ['note 1', 'note 2'])
  await client.query(`delete from restored r using orders for version as of 'launch' o where o.id = r.id + 1`)
  t.same(await ids('restored'), [2])
  await fails(t, `delete from orders for version as of 'work'`, '42601', /a table that is read/, 'for')
})

t.test("a write that reads a table beside its metadata sees the transaction's own rows", async (t) => {
  await client.query('create table gathered (id int)')
  await client.query('begin; create temp table seen (id int) on commit drop; insert into gathered values (1)')
  await client.query('insert into seen select id from gathered where (select count(*) from gathered$refs) < 9')
  t.same(await ids('seen'), [1])
  await client.query('rollback')
})

t.test('errors point into the text that was sent', async (t) => {
  const from = (text) => `select 1; select '😀' from ${text}`
  await fails(t, from(`orders for version as of 'launch' o where o.nope`), '42703', /o.nope/, 'o.nope')
  await fails(t, from('"orders$files" f where f.partition = 1'), '42883', /orders\$files_partition/, '= 1')
  await fails(t, from('orders for version as of 5'), '42704', /snapshot 5 of table "orders"/, 'orders')
  await fails(t, from(`orders for version as of 'é'`), '42704', /branch or tag "é"/, 'orders')
  await fails(t, from(`orders for timestamp as of '2020-01-01'`), '42704', /no snapshot as of/, 'orders')
  await fails(t, from(`orders for timestamp as of now() - nope`), '42703', /"nope"/, 'nope')
  await fails(t, from('orders for timestamp as of null'), '22004', /must not be null/)
  await fails(t, from('orders for version as of where true'), '42601', /"where"/, 'where')
  await fails(t, from('(select 2) s for version as of 1'), '42601', /must follow the name/, 'for')
  await fails(t, from('orders for version as of 1 for version as of 2'), '42601', /must follow/, 'for version as of 2')
  await fails(t, from('nope for version as of 1'), '42P01', /"nope" does not exist/, 'nope')
  await fails(t, from('"nope$files"'), '42P01', /"nope\$files" does not exist/, '"nope')
  for (const name of ['plain', 'pg_roles']) {
    await fails(t, from(`${name} for version as of 1`), '42809', /not an Iceberg table/, name)
    await fails(t, from(`${name}$files`), '42809', /not an Iceberg table/, name)
  }
  await fails(t, 'with orders as (select 1) table orders for version as of 1', '42809', /WITH query/, 'orders for')
})

t.test('metadata tables', async (t) => {
  t.same(await rows('select snapshot_id, parent_id, committed_at from "orders$snapshots" order by 3'), [
    [first, null, new Date('2024-01-02')],
    [second, first, new Date('2024-01-04')],
    [third, second, new Date('2024-01-06')],
  ])
  t.same(await values('select is_current_ancestor from "orders$history"'), [true, true, true])
  t.same(await rows('select name, type from sales."orders$refs"'), [['main', 'BRANCH']])
  t.same(await values('table "orders$refs"'), ['a real table'])
  t.same(await rows('table "orders$properties"'), [['owner', "O'Hara"]])
  const files = `select content, (partition).region, readable_metrics #> '{id,lower_bound}' from "orders$files"`
  t.same(await values(`${files} order by 1, 3`), [0, 'east', 1, 0, 'west', 2, 0, 'east', 3, 2, 'east', 1])
  t.same(await values('select equality_ids from "orders$delete_files"'), [[1]])
  t.same(await values(`select count(*)::int from "orders$entries" for version as of 'launch'`), [2])
  const manifests = 'select added_data_files_count, (partition_summaries[1]).upper_bound from "orders$manifests"'
  t.same(await values(`${manifests} where added_snapshot_id = ${first}`), [2, 'west'])
  t.match((await client.query('show partitions orders')).rows, [
    { partition: '(east)', record_count: '2', file_count: 2, equality_delete_file_count: 1 },
    { partition: '(west)', record_count: '1', file_count: 1, last_updated_snapshot_id: first },
  ])
  t.equal((await client.query('select partition from "orders$files"')).fields[0].dataTypeID, 2249, 'a record')
  for (const kind of ['snapshots', 'history', 'refs', 'manifests', 'entries', 'files', 'partitions']) {
    t.same(await rows(`table "empty$${kind}"`), [])
    t.equal((await rows(`table ${LONG_NAME}$${kind}`)).length, 1, kind)
  }
  t.same(await values(`select relname from pg_class where relname like '%$%'`), ['orders$refs'])
})

t.test('statements that describe a table', async (t) => {
  const history = (await client.query('describe history orders')).rows
  t.match(history, [{ snapshot_id: first, operation: 'append' }, { snapshot_id: second }, { snapshot_id: third }])
  t.match((await client.query('show files in sales.orders')).rows, [{ content: 'data', record_count: '2' }])
  t.same((await values('show create table orders'))[0].split('\n'), [
    'CREATE TABLE public.orders (',
    '  id integer,',
    '  region text,',
    '  place orders_place',
    ')',
    'PARTITIONED BY (region)',
    'WITH (',
    `  "owner" = 'O''Hara'`,
    ')',
  ])
  for (const start of ['describe history', 'show files in', 'show create table', 'refresh', 'invalidate metadata']) {
    await fails(t, `${start} nope`, '42P01', /"nope" does not exist/, 'nope')
  }
  await (await create('late', [ID])).append([[9]])
  t.same((await client.query('refresh late; table late'))[1].rows, [{ id: 9 }])
  fs.rmSync(`${warehouse}/late`, { recursive: true })
  await fails(t, 'invalidate metadata; table late', '42P01', /"late"/)
})

t.test('functions over a path', async (t) => {
  const call = (name, more = '') => `iceberg.${name}('${warehouse}/orders'${more})`
  t.same(await rows(`select metadata.format_version, current_snapshot_id from ${call('metadata')}`), [[2, third]])
  t.same(await values(`select s.snapshot_id from ${call('snapshots', `, version => ${second}`)} s`), [first, second])
  t.same(await values(`select added_rows_count from ${call('manifest_list', `, version => 'launch'`)}`), ['2'])
  t.same(await values(`select count(*) from ${call('data_files', ', $1')}`, [second]), ['3'])
  t.same(await values(`select count(*) from ${call('data_files', ', version => 2')}`), ['2'], 'a metadata version')
  t.same(await values(`select count(*) from iceberg.snapshots('${warehouse}/orders/metadata/v2.metadata.json')`), ['1'])
  t.same(await values(`select count(*) > 0 from iceberg /* by path */ . snapshots('${warehouse}/orders')`), [true])
  await fails(t, `select from iceberg.snapshots('${warehouse}/nope')`, '58P01', /nope/, 'iceberg')
  await fails(t, 'select from iceberg.snapshots()', '42883', /takes a path/, 'iceberg')
})

t.test('privileges are those of the real table', async (t) => {
  const sources = [`orders for version as of 'launch'`, '"orders$files"']
  await client.query('set role pg_monitor')
  for (const from of sources) await fails(t, `select from ${from}`, '42501', 'permission denied for table orders')
  await client.query('set role pg_read_all_data')
  for (const from of sources) t.ok((await rows(`select * from ${from}`)).length > 0)
  await fails(t, `select from iceberg.snapshots('${warehouse}/orders')`, '42501', /function iceberg.snapshots/)
  await client.query('reset role')
})

t.test('sizes are those of the files', async (t) => {
  const sizes = (name) => values(`select pg_table_size($1), pg_relation_size($1), pg_total_relation_size($1)`, [name])
  t.same(await sizes('plain'), Array(3).fill(String(fs.statSync(`${warehouse}/plain.parquet`).size)))
  t.same(await sizes('orders'), Array(3).fill(...(await values('select sum(file_size_in_bytes) from orders$files'))))
  t.same(await values(`select pg_relation_size('orders', 'vm'), pg_table_size('pg_class') > 0`), ['0', true])
})

t.test('what once broke an instance of the embedded PostgreSQL', async (t) => {
  for (const call of [`convert_to('é', 'latin1')`, `convert_from('a', 'GBK')`, `convert('a', 'UTF8', 'WIN1252')`]) {
    await fails(t, `select ${call}`, '0A000', /conversion to or from encoding/)
  }
  t.same(await values(`select convert_from(convert_to(region, 'utf-8'), 'UTF8') from orders where id = 2`), ['west'])
  await client.query(`set time zone interval '-5 seconds'`)
  const time = await values('select min(committed_at)::text from orders$snapshots')
  t.same(time, ['2024-01-01 23:59:55-00:00:05'])
  await client.query('reset time zone')
})
