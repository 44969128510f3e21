import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { outcomeOf, rowsOf, startCaching } from './harness.js'
import { FAILING, insertion, SET_UP, SPLIT, WHOLE } from './statements.js'

t.setTimeout(120_000)

const { cached, plain, counting, warehouse, folder } = await startCaching(t)
await plain.query(SET_UP)
for (const from of [0, 200]) await plain.query(insertion(from, 200))

/** Checks the answer against that without the cache, and returns the counts. */
async function run(t, sql, values) {
  const { value, ...counts } = await counting(() => outcomeOf(cached, sql, values))
  t.equal(value.code, FAILING.includes(sql) ? '22012' : undefined, 'only the queries that are meant to fail do')
  t.strictSame(value, await outcomeOf(plain, sql, values), sql)
  return { ...counts, value }
}

t.test('a query is split where its answer allows it, and an append scans only the new file', async (t) => {
  for (const sql of SPLIT) t.match(await run(t, sql), { reused: 0, scanned: 4, value: Array }, sql)
  for (const sql of WHOLE) t.match(await run(t, sql), { reused: 0, scanned: 0, value: Array }, sql)
  await plain.query(insertion(402, 1))
  for (const sql of SPLIT) t.match(await run(t, sql), { hits: 0, reused: 4, scanned: 1 }, sql)
})

t.test('a delete scans only the group that it touches', async (t) => {
  for (const id of [11, 212]) {
    await plain.query(`delete from facts where id = ${id}`)
    for (const sql of [SPLIT[0], SPLIT.at(-1)]) t.match(await run(t, sql), { reused: 4, scanned: 1 })
  }
})

t.test('a change in a joined table spoils every group', async (t) => {
  await plain.query("insert into kinds values (3, 'three', 1)")
  t.match(await run(t, SPLIT.at(-1)), { reused: 0, scanned: 5 })
})

t.test('a parameter spoils the groups only if it is below the cut', async (t) => {
  const sql = 'select k, count(*) from facts where id % 7 > $1 group by 1 having count(*) > $2 order by 1'
  t.match(await run(t, sql, [1, 1]), { reused: 0, scanned: 5 })
  t.match(await run(t, sql, [1, 57]), { reused: 5, scanned: 0 })
  t.match(await run(t, sql, [2, 57]), { reused: 0, scanned: 5 })
})

t.test('errors are those without the cache', async (t) => {
  for (const sql of FAILING) t.match(await run(t, sql), { value: { code: '22012' } })
})

t.test('large partial results are not kept', async (t) => {
  await plain.query('create table many as select n, n % 3 as k from generate_series(1, 250000) n')
  const seenInTheSample = 'select count(*) from (select distinct n from many) s'
  const seenOnlyLater = 'select count(*) from (select distinct greatest(n, 120000) from many) s'
  for (const sql of [seenInTheSample, seenOnlyLater]) t.match(await run(t, sql), { scanned: 0, value: Array })
  t.match(await run(t, 'select k, count(*) from many group by 1 order by 1'), { scanned: 1 })
})

t.test('partial results outlive the gateway, and a damaged one is dropped', async (t) => {
  const [intact, damaged] = ["select max(tag || 'intact') from facts", "select max(tag || 'damaged') from facts"]
  const entries = path.join(folder, 'objects-1')
  const entryWith = (word) =>
    fs
      .readdirSync(entries, { withFileTypes: true })
      .map((entry) => entry.isFile() && path.join(entries, entry.name))
      .find((file) => file && fs.readFileSync(file).includes(word))
  const answers = [await rowsOf(cached, intact), await rowsOf(cached, damaged)]
  while (!entryWith('damaged')) await new Promise((resolve) => setTimeout(resolve, 10))
  const file = entryWith('damaged')
  fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replaceAll('damaged', 'mangled'), 'latin1')

  const next = await startCaching(t, { warehouse, folder })
  t.match(await next.counting(() => rowsOf(next.cached, intact)), { value: answers[0], reused: 5, scanned: 0 })
  t.match(await next.counting(() => rowsOf(next.cached, damaged)), { value: answers[1], reused: 0, scanned: 5 })
  t.equal(entryWith('mangled'), undefined)
})
