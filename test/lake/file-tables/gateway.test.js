import fs from 'node:fs'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { newFolder, writeParquet } from '../table/harness.js'

// The first start with PostGIS makes a new data directory.
t.setTimeout(180_000)

const warehouse = newFolder()
const point = (x, y) => `unhex('0101000000${Buffer.from(Float64Array.of(x, y).buffer).toString('hex')}')`
await writeParquet(
  `${warehouse}/places.parquet`,
  `FROM (VALUES (1, ${point(3, 4)}), (2, ${point(30, 40)}), (3, NULL)) AS t(id, shape)`,
)
fs.writeFileSync(`${warehouse}/prices.csv`, 'id;zip;price\r\n1;01234;1.234,50\r\n2;99501;0,25\r\n')
fs.writeFileSync(`${warehouse}/events.jsonl`, '{"id":1,"more":{"n":12345678901234567890.10}}\n{"id":2}\n')
fs.writeFileSync(`${warehouse}/broken.csv`, 'a,b\n1,2\n3\n')

const client = await (await startTestGateway(t, { warehouse, geospatial: true })).connect()
const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows

t.test('CSV and JSON files are tables', async (t) => {
  t.same(await rows(`select zip, price, more ->> 'n' from prices join events using (id) order by id`), [
    ['01234', '1234.50', '12345678901234567890.10'],
    ['99501', '0.25', null],
  ])
  await t.rejects(rows('select * from broken'), { code: '22P04', message: /broken\.csv", line 3$/ })
})

t.test('CREATE EXTERNAL TABLE states what cannot be guessed', async (t) => {
  fs.writeFileSync(`${warehouse}/_rates.txt`, '7|1,234|01/02/2025\n')
  const create = `create external table rates (id int, rate numeric(6, 3), day date) stored as csv location '_rates.txt'`
  await t.rejects(rows(create), { message: /ambiguous/ })
  await t.rejects(rows(`${create} with (colour = 'red')`), { code: '42601' })
  await t.rejects(rows(create.replace('int', 'point')), { code: '0A000' })
  await t.rejects(rows(create.replace('int', 'nothing')), { code: '42704' })
  await client.query('begin')
  await rows(`${create} with (header false, decimal_separator = ',', date_format = 'DD/MM/YYYY')`)
  t.same(await rows('select id, rate, day::text from rates'), [[7, '1.234', '2025-02-01']])
  await t.resolves(rows(create.replace('table', 'table if not exists')))
  await client.query('commit')
  await t.rejects(rows('insert into rates values (1)'), { code: '42809' })
  await rows('drop table rates')
  t.ok(fs.existsSync(`${warehouse}/_rates.txt`))
  await t.rejects(rows('table rates'), { code: '42P01' })
})

t.test('PostGIS works on WKB columns', async (t) => {
  t.same(await rows(`select st_astext(shape::geometry), st_distance(shape, st_point(0, 0)) from places order by id`), [
    ['POINT(3 4)', 5],
    ['POINT(30 40)', 50],
    [null, null],
  ])
  t.same(await rows('select id from places where st_within(st_geomfromwkb(shape), st_makeenvelope(0, 0, 9, 9))'), [[1]])
  t.same(await rows('select st_extent(shape::geometry)::text from places'), [['BOX(3 4,30 40)']])
  t.same(await rows('select shape::geometry from places where id = 1'), [
    ['010100000000000000000008400000000000001040'],
  ])
  const mercator = 'st_transform(st_setsrid(shape::geometry, 4326), 3857)'
  t.same(await rows(`select round(st_x(${mercator})) from places where id = 1`), [[333958]])
  await t.rejects(rows(`select st_geomfromtext('POINT(1')`), { message: /invalid geometry/ })
  t.same(
    await rows(
      `select max(oid) < (select min(oid) from pg_class where relnamespace = 'public'::regnamespace) from pg_proc`,
    ),
    [[true]],
    'its OIDs are below those of tables',
  )
  t.same(await rows(`select count(*)::int from pg_tables where schemaname = 'public'`), [[4]])
})
