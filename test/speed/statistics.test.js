import fs from 'node:fs'
import t from 'tap'
import { startTestGateway } from '../support/gateway.js'
import { newFolder, writeParquet } from '../tables/harness.js'

t.setTimeout(300_000)

const warehouse = newFolder()
await writeParquet(`${warehouse}/plain.parquet`, 'select 1 as id')
const client = await (await startTestGateway(t, { warehouse })).connect()
const notices = []
client.on('notice', ({ message }) => notices.push(message))
const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows
const distinct = async (table) => (await rows(`show column stats ${table}`)).map(([, count]) => count && Number(count))

await client.query(`
  create table things (id bigint, kind smallint, name text, price numeric(9,2), day date, at timestamptz, ok bool, x float8, key uuid, nothing int, tags text[]);
  insert into things select i, i % 3, 'the name of thing ' || i % 100, i % 50 - 7.25, date '1969-12-25' + i % 20, to_timestamp(i % 30), i % 2 = 0,
    nullif(i % 5, 0), md5((i % 7)::text)::uuid, null, '{a}' from generate_series(1, 20000) i`)

t.test('ANALYZE counts distinct values', async (t) => {
  t.same(await distinct('things'), Array(11).fill(null))
  t.equal((await client.query('compute stats things (kind)')).command, 'COMPUTE')
  await client.query('analyze things (name)')
  t.same((await distinct('things')).slice(0, 4), [null, 3, 100, null])
  await client.query('analyze')
  const [ids, ...others] = await distinct('things')
  t.ok(Math.abs(ids - 20000) < 600, `${ids} is near 20000`)
  t.same(others, [3, 100, 50, 20, 30, 2, 4, 7, 0, null])
  t.match((await client.query('show column stats things')).rows[7], {
    column_name: 'x',
    null_count: '4000',
    nan_count: '0',
  })
  t.match((await client.query('show table stats things')).rows, [{ record_count: '20000', delete_file_count: '0' }])
})

t.test('the sketches are those of the DataSketches library', async (t) => {
  const folder = `${warehouse}/things/metadata`
  const newest = fs
    .readdirSync(folder)
    .filter((name) => name.endsWith('.metadata.json'))
    .sort()
    .at(-1)
  const [statistics] = JSON.parse(fs.readFileSync(`${folder}/${newest}`)).statistics
  const file = fs.readFileSync(new URL(statistics['statistics-path']))
  t.equal(file.length, statistics['file-size-in-bytes'])
  const { blobs } = JSON.parse(file.subarray(4 - statistics['file-footer-size-in-bytes'], -12))
  const { offset, length } = blobs.find(({ fields }) => fields[0] === 3)
  // What version 5.2 of the library makes of the 100 names begins so.
  t.equal(
    file.subarray(offset, offset + length).toString('hex', 0, 32),
    '02030300001acc9364000000000000007fb1034b6e9fb800ab85651e168d1b03',
  )
})

t.test('counts outlast later commits', async (t) => {
  await client.query('insert into things (kind) values (9)')
  t.equal((await distinct('things'))[1], 3)
})

t.test('what cannot be analysed is skipped or refused', async (t) => {
  await client.query('analyze plain, pg_class')
  t.match(notices.splice(0), [/^skipping "plain"/, /^skipping "pg_class"/])
  await client.query('begin; insert into things (kind) values (8); analyze things; rollback')
  t.match(notices.splice(0), [/^skipping "things"/])
  await t.rejects(client.query('analyze nowhere'), { code: '42P01' })
  await t.rejects(client.query('analyze things (nowhere)'), { code: '42703' })
  await t.rejects(client.query('vacuum things'), { code: '0A000' })
})

t.test('STRAIGHT_JOIN streams the first table and looks rows up in the second', async (t) => {
  await client.query('create table pair as select * from (values (2), (1)) v(id)')
  t.same(await rows('select straight_join a.id from things a, pair b where a.id = b.id'), [['1'], ['2']])
  await client.query('create table mixed as select * from (values (3), (2), (1)) v(id)')
  t.same(await rows('select straight_join b.id from mixed a, things b where a.id = b.id'), [['3'], ['2'], ['1']])
  t.same(await rows('select straight_join from (select 7 as straight_join) s'), [[7]])
})
