import fs from 'node:fs'
import t from 'tap'
import { dice, newFolder, writeParquet } from '../../lake/table/harness.js'
import { startTestGateway } from '../../support/gateway.js'
import { freshPostgres } from '../../support/postgres.js'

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

t.test("PostgreSQL's catalog shows the figures, by its own rules of who may see them", async (t) => {
  await client.query(`
    create table counted as select i as id, i % 4 as kind, nullif(i % 2, 0) * i as odd from generate_series(1, 1000) i;
    create role reader; create role stranger; grant select (kind) on counted to reader`)
  const stats = "select attname, null_frac, n_distinct from pg_stats where tablename = 'counted' order by 1"
  t.same(await rows(stats), [])
  await client.query('analyze counted')
  const all = [
    ['id', 0, -1],
    ['kind', 0, 4],
    ['odd', 0.5, -0.5],
  ]
  t.same(await rows(stats), all)
  const seenBy = async (role) => {
    await client.query(`set role ${role}`)
    return rows(stats).finally(() => client.query('reset role'))
  }
  t.same(await seenBy('reader'), [all[1]])
  t.same(await seenBy('stranger'), [])
  await client.query('alter table counted enable row level security')
  t.same(await seenBy('reader'), [])

  await client.query('delete from counted where id <= 10')
  const sizes = `select reltuples, relpages = ceil(pg_table_size(relid) / 8192.0), relpages > 0, n_live_tup, n_dead_tup
    from pg_stat_user_tables join pg_class on oid = relid where relid = 'counted'::regclass`
  t.same(await rows(sizes), [[990, true, true, '990', '10']])
  // pgAdmin hides the databases whose OIDs are below those of users' objects.
  t.same(await rows('select datname from pg_database where oid > 16383'), [['lake']])
  await client.query('drop table counted')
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

const postgres = await freshPostgres()
t.teardown(() => postgres.close())

const JOINED = `
  create table buyers as select i as id, i % 4 as land, i % 4 * 1000 as region, nullif('l' || i % 4, 'l3')::varchar(5) as code from generate_series(1, 300) i;
  create table sellers as select i as id, i % 5 as land, i % 5 * 1000 as region, ('l' || i % 5)::varchar(5) as code from generate_series(1, 60) i;
  create table depots as select i::int8 as id, i % 3 as land, 'l' || i % 3 as code from generate_series(1, 40) i;
  create table deals as select i as id, i * 7 % 310 as buyer, i * 11 % 61 as seller, i % 41 as depot from generate_series(1, 900) i`

/** The rows of each join that a query ran. */
async function joinSizes(sql) {
  await client.query(sql)
  const { rows: steps } = await client.query('summary')
  return steps.filter(({ operator }) => /Join/.test(operator)).map((step) => Number(step.rows))
}

t.test('distinct counts keep a join from multiplying the rows', async (t) => {
  await client.query(`set query_cache = off; ${JOINED}`)
  const sql = `select count(*) from buyers b, sellers s, deals d where b.region = s.region and d.buyer = b.id and d.seller = s.id`
  t.ok(Math.max(...(await joinSizes(sql))) > 3000, 'DuckDB begins with buyers and sellers')
  await client.query('analyze buyers, sellers, depots, deals')
  const sizes = await joinSizes(sql)
  t.equal(sizes.length, 2)
  t.ok(Math.max(...sizes) <= 900)
  t.ok(Math.max(...(await joinSizes(sql.replace('select', 'select straight_join')))) > 3000)
  const isHinted = async (start) => Math.max(...(await joinSizes(sql.replace('select', start)))) > 3000
  t.ok(await isHinted('select -- in this order\n /*+straight*/'), 'the comment that the keyword becomes')
  const inVain = [
    "select '/*+straight*/',",
    'select -- /*+straight*/\n',
    'select /* not /*+straight*/ */',
    '/*+straight*/ select',
    'select /* straight_join */',
  ]
  for (const start of inVain) t.notOk(await isHinted(start), start)
})

t.test('joins in an order chosen from the counts give the rows of PostgreSQL', async (t) => {
  await postgres.exec(`${JOINED}; analyze`)
  const { below, pick } = dice(11)
  const some = (items) => items.filter(() => below(3) === 0)
  const shuffled = (items) =>
    items
      .map((item) => [below(1000), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item)
  for (let round = 0; round < 60; round++) {
    const conditions = shuffled([
      pick(['b.land = s.land', 'b.code = s.code']),
      pick(['p.land = s.land', 'p.code = b.code', 'p.id = d.depot']),
      'd.buyer = b.id',
      'd.seller = s.id',
      ...some([
        'p.id = d.depot',
        'b.id < 200',
        's.land in (1, 2)',
        'b.id + s.id > d.id / 4',
        'd.id = d.buyer or p.land = 1',
      ]),
      ...some(['current_date is not null', 'd.depot = b.land']),
    ])
    const tables = shuffled(['buyers b', 'sellers s', 'deals d', pick(['depots p', '(table depots) p'])])
    const from = `from ${tables} where (${conditions.join(') and (')})`
    const sql = pick([
      `select b.land, count(*)::int, sum(d.id + p.id)::int ${from} group by 1 order by 1`,
      `select s.code, d.id, p.id::int ${from} order by 2, 3 limit 9`,
    ])
    t.same(await rows(sql), (await postgres.query(sql, [], { rowMode: 'array' })).rows, sql)
  }
})

t.test('the bounds of dates spare the test for remote ones only while there are none', async (t) => {
  const sql = `select to_char(date_trunc('month', d), 'YYYY-MM-DD'), extract(century from d)::int from days order by d`
  for (const [change, isTested] of [
    [`create table days as select date '1969-12-31' + i * 9000 as d from generate_series(-70, 70) i`, false],
    [`insert into days values ('0044-03-15 BC')`, true],
    [`truncate days; insert into days values (null), ('2024-02-29'), ('12345-01-01')`, true],
  ]) {
    await Promise.all([client.query(change), postgres.exec(change)])
    t.same(await rows(sql), (await postgres.query(sql, [], { rowMode: 'array' })).rows)
    await client.query('set explain_level = verbose')
    t.equal(/NOT BETWEEN '0001/.test(await rows(`explain ${sql}`)), isTested)
  }
})
