import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { DuckDBInstance } from '@duckdb/node-api'
import t from 'tap'
import { newFolder, writeParquet } from '../../lake/table/harness.js'
import { startTestGateway } from '../../support/gateway.js'

// Files are converted at the lowest priority, which is slow on a busy machine.
t.setTimeout(300_000)

const [warehouse, folder] = [newFolder(), newFolder()]
const entryFolder = path.join(folder, 'objects-1')
const BIG = 'select i as id, md5(i::text) as noise, i % 7 as day from range(90000) r(i)'
const SUMMARY = 'select count(*), sum(id), min(noise), max(day) from big'
await writeParquet(`${warehouse}/big.parquet`, BIG)
await writeParquet(
  `${warehouse}/zeros.parquet`,
  "select if(i = 900, '-0', '0')::double as x from range(2000) r(i)",
  ', dictionary_size_limit 0',
)

const start = async (t) =>
  (await startTestGateway(t, { warehouse, cache: { folder } })).connect({ options: '-c query_cache=off' })
const client = await start(t)
await client.query('set query_cache = off')
const rows = async (text, on = client) => (await on.query({ text, rowMode: 'array' })).rows

async function original(text) {
  await client.query('set data_cache = off')
  return rows(text).finally(() => client.query('reset data_cache'))
}

function entries() {
  const names = fs.existsSync(entryFolder) ? fs.readdirSync(entryFolder) : []
  return names.filter((name) => name !== 'in-use').map((name) => path.join(entryFolder, name))
}

/** Runs a query, and tells how many files it read from copies. */
async function hitsOf(text, on = client) {
  const hits = async () => Number(await rows("select hits from sys.caches where name = 'data'", on))
  const before = await hits()
  const answer = await rows(text, on)
  return { answer, hits: (await hits()) - before }
}

/** Repeats a query, whose every answer must be right, until it reads this many copies. */
async function warm(t, text, copies, on = client) {
  const expected = await original(text)
  for (;;) {
    const { answer, hits } = await hitsOf(text, on)
    if (JSON.stringify(answer) !== JSON.stringify(expected) || hits === copies) return t.same(answer, expected)
    await sleep(50)
  }
}

/** Runs a query that finds a copy damaged, and then until the copy has been made again. */
async function recover(t, entry, text) {
  const damaged = fs.openSync(entry)
  t.teardown(() => fs.closeSync(damaged))
  t.same(await rows(text), await original(text))
  t.not(fs.statSync(entry, { throwIfNoEntry: false })?.ino, fs.fstatSync(damaged).ino, 'the entry is dropped')
  await warm(t, SUMMARY, 1)
}

t.test('with data_cache off nothing is converted', async (t) => {
  for (let i = 0; i < 5; i++) await original(SUMMARY)
  t.same(await rows("select misses from sys.caches where name = 'data'"), [['0']])
  t.same(entries(), [])
})

t.test('a file that is read often is converted', async (t) => {
  await warm(t, SUMMARY, 1)
  t.equal(entries().length, 1)
  t.same(await hitsOf('select day from big where id = 8'), { answer: [['1']], hits: 1 })
  t.same(await rows('select * from big'), await original('select * from big'), 'a result too large to hold back')
})

t.test('a damaged block is noticed, even after rows have been found', async (t) => {
  await writeParquet(`${warehouse}/big.parquet`, BIG.replace('90000', '300000'))
  await client.query('refresh big')
  const before = entries()
  await client.query('alter table big set cached')
  t.equal((await hitsOf('select day from big')).hits, 0, 'no copy is opened for a result that is sure to be too large')
  const entry = entries().find((one) => !before.includes(one))
  const file = fs.openSync(entry, 'r+')
  fs.writeSync(file, 'damage', Math.floor(fs.statSync(entry).size * 0.8))
  fs.closeSync(file)
  await recover(t, entry, "select id, noise from big where noise like '%ab%0'")
  await client.query('alter table big set uncached')
})

t.test('an entry that is cut short or holds something else is rebuilt', async (t) => {
  const foreign = `${newFolder()}/foreign.db`
  const instance = await DuckDBInstance.create(foreign)
  instance.closeSync()
  for (const [i, spoil] of [
    (entry) => fs.truncateSync(entry, 5000),
    (entry) => fs.copyFileSync(foreign, entry),
  ].entries()) {
    await writeParquet(`${warehouse}/big.parquet`, BIG.replace('i % 7', `i % ${8 + i}`))
    await client.query('refresh big')
    const before = entries()
    await client.query('alter table big set cached; alter table big set uncached')
    const entry = entries().find((one) => !before.includes(one))
    spoil(entry)
    await recover(t, entry, SUMMARY)
    t.equal((await rows(SUMMARY))[0][3], String(7 + i), 'an overwritten file is not read from its old copy')
  }
})

t.test('negative zeros survive', async (t) => {
  await client.query('alter table zeros set cached')
  t.same(await hitsOf("select count(*) from zeros where x::text = '-0'"), { answer: [['1']], hits: 1 })
})

t.test('deletes and schema changes apply on top of copies', async (t) => {
  await client.query(`
    create table events (id int, day int, price numeric(9,2), at timestamptz, tags text[], x float8) partitioned by (day);
    insert into events select i, i % 3, i / 7.0, '2024-01-01'::timestamptz + i * interval '1 hour', array[i::text, null],
      case i % 50 when 0 then 'NaN'::float8 when 1 then null else i end from generate_series(1, 600) i`)
  await client.query('alter table events set cached where day >= 1')
  const ALL = 'select * from events order by id'
  t.equal((await hitsOf(ALL)).hits, 2, 'two of three partitions')
  for (const change of [
    'delete from events where id % 5 = 0',
    'alter table events rename day to weekday',
    'alter table events add note text; alter table events drop tags',
    'alter table events alter id type bigint',
  ]) {
    await client.query(change)
    for (const text of [ALL, 'select count(*), max(x) from events where x > 590']) {
      t.same(await hitsOf(text), { answer: await original(text), hits: 2 }, change)
    }
  }
  await client.query('insert into events (id, weekday) values (1000, 0), (1001, 2)')
  await warm(t, ALL, 3)
})

t.test('a repeatable sample stays the same when only some files have copies', async (t) => {
  await client.query('create table drawn (id int, part int) partitioned by (part)')
  await client.query('insert into drawn select n, n % 3 from generate_series(1, 90) n')
  await client.query('alter table drawn set cached where part = 1')
  t.equal((await hitsOf('select sum(id) from drawn')).hits, 1)
  const sample = 'select array_agg(id order by id) from drawn tablesample bernoulli (50) repeatable (1)'
  t.same(await rows(sample), await original(sample))
  await client.query('alter table drawn set uncached')
})

t.test('pins outlast a look at the warehouse before their transaction commits, and go if it does not', async (t) => {
  const SUM = 'select sum(id) from drawn'
  await warm(t, SUM, 0)
  await client.query('begin; alter table drawn set cached')
  for (let look = 0; look < 5; look++) {
    t.equal((await hitsOf(SUM)).hits, 3)
    await sleep(300)
  }
  await client.query('rollback')
  await warm(t, SUM, 0)
})

t.test('another gateway uses the same copies, and keeps the same pins', async (t) => {
  const other = await start(t)
  t.equal((await hitsOf(SUMMARY, other)).hits, 1)
  await warm(t, 'select * from events order by id', 3, other)
  await other.query('alter table events set uncached')
  await warm(t, 'select * from events order by id', 0)
})

t.test('CSV and JSON are converted too, once for each way of reading them', async (t) => {
  const ids = Array.from({ length: 20_000 }, (_, i) => i)
  fs.writeFileSync(`${warehouse}/sheet.csv`, `id;price\n${ids.map((id) => `${id};${id},50\n`).join('')}`)
  fs.writeFileSync(`${warehouse}/lines.jsonl`, ids.map((id) => `{"id": ${id}, "tags": {"a": [${id}]}}\n`).join(''))
  await client.query('invalidate metadata')
  await client.query(`create external table raw (id text, price text) location '${warehouse}/sheet.csv'`)
  await client.query('alter table lines set cached; alter table raw set cached')
  await warm(t, 'select * from lines where id % 1000 = 1 order by id', 1)
  t.same(await hitsOf('select max(price) from raw'), { answer: [['9999,50']], hits: 1 })
  await warm(t, 'select max(price) from sheet', 1)
  const both = 'select s.price, r.price from sheet s join raw r on r.id = s.id::text where s.id = 7'
  t.same(await hitsOf(both), { answer: [['7.50', '7,50']], hits: 0 })
})

t.test('what cannot be cached is refused', async (t) => {
  await t.rejects(client.query('alter table nowhere set cached'), { code: '42P01' })
  await t.resolves(client.query('alter table if exists nowhere set cached'))
  await t.rejects(client.query('alter table events set cached where nothing = 1'), { code: '42703' })
  await t.rejects(client.query('alter table events set cached where id + 1 > weekday'), { code: '0A000' })
  await t.rejects(client.query('alter table pg_class set cached'), { code: '42809' })
})
