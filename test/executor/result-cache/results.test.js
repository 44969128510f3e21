import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { outcomeOf, rowsOf, startCaching } from './harness.js'
import { insertion, SET_UP } from './statements.js'

t.setTimeout(120_000)

const pools = { single: { max_running: 1, max_queued: 0 } }
const { cached, plain, counting, connect, warehouse } = await startCaching(t, { pools })
await plain.query(`${SET_UP}; ${insertion(0, 300)}`)

const ask = (sql, values, client = cached) => counting(() => outcomeOf(client, sql, values))
const ENDLESS =
  'select count(*) from facts a, facts b, facts c, facts d, facts e where a.id + b.id + c.id + d.id + e.id < 0'

async function untilLive(sql, count) {
  const live = 'select count(*) from sys.query_live where sql = $1'
  while ((await rowsOf(plain, live, [sql]))[0][0] !== String(count));
}

async function cancel(client, outcome) {
  await plain.query('select pg_cancel_backend($1)', [client.processID])
  return (await outcome).code
}

t.test('a result is reused until a table, a parameter, a format or a setting differs', async (t) => {
  const sql = 'select at, initcap(tag) from facts where id = $1'
  const first = await ask(sql, [6])
  t.match(first, { hits: 0, misses: 1, value: [['2024-03-30 16:42:00.000001+00', 'A']] })
  t.match(await ask(sql.toUpperCase(), [6]), { hits: 1, misses: 0, value: first.value })
  t.match(await ask(sql, [6], plain), { hits: 0, misses: 0 })
  t.match(await ask(sql, [7]), { hits: 0 })
  t.match(await counting(() => cached.query({ text: sql, values: [6], binary: true })), { hits: 0 })
  await cached.query("set timezone = 'Asia/Tokyo'")
  t.match(await ask(sql, [6]), { hits: 0, value: [['2024-03-31 01:42:00.000001+09']] })
  await cached.query('reset timezone')
  await cached.query("begin; update facts set tag = 'mine' where id = 6")
  t.equal((await ask(sql, [6])).value[0][1], 'Mine')
  await cached.query('rollback')
  t.match(await ask(sql, [6]), { hits: 1, value: first.value })
  const [[entries, bytes]] = await rowsOf(plain, "select entries, bytes from sys.caches where name = 'results'")
  t.ok(entries >= 5 && bytes > 0)
})

t.test('a plain file that is overwritten is read again', async (t) => {
  const file = path.join(warehouse, 'notes.csv')
  for (const [i, n] of ['1', '2'].entries()) {
    fs.writeFileSync(file, `n\n${n}\n`)
    fs.utimesSync(file, i + 1, i + 1)
    while ((await outcomeOf(plain, 'table notes')).code);
    t.strictSame(await rowsOf(cached, 'select max(n) from notes'), [[n]])
  }
})

t.test('nothing that can differ next time is kept', async (t) => {
  for (const sql of [
    'select sum(random()) from kinds',
    'select clock_timestamp() from kinds',
    'select count(*) from kinds tablesample bernoulli (50)',
    'select age(at) from facts where id = 1',
    "select (case when k < 100 then 'now' end)::timestamptz from kinds",
    "select current_setting('my.' || label, true) from kinds",
    'select k::regclass from kinds',
    'select count(*) from kinds, pg_class',
    'select count(*) from kinds, sys.query_live',
  ]) {
    t.match(await ask(sql), { hits: 0, misses: 0, value: Array }, sql)
  }
  const stamped = 'select now() from kinds limit 1'
  t.notSame((await ask(stamped)).value, (await ask(stamped)).value)
})

t.test('limits fail a query whose result is there', async (t) => {
  const sql = 'select quote_ident(tag) from facts'
  await ask(sql)
  t.match(await ask(sql), { hits: 1 })
  for (const limit of ['max_result_rows', 'max_fallback_rows', 'scan_bytes_limit']) {
    await cached.query(`set ${limit} = 10`)
    t.match((await ask(sql)).value, { code: '54000', message: new RegExp(limit) })
    await cached.query(`reset ${limit}`)
  }
})

t.test('privileges are checked for a result that is there', async (t) => {
  const sql = 'select count(label) from kinds'
  await cached.query('create role reader; grant select on kinds to reader')
  await cached.query(sql)
  await cached.query('set role reader')
  t.match(await ask(sql), { hits: 1 })
  await plain.query('revoke select on kinds from reader')
  t.match((await ask(sql)).value, { code: '42501' })
  await cached.query('reset role')
})

t.test('a hit does not queue', async (t) => {
  const inPool = () => connect({ options: '-c request_pool=single' })
  const [busy, other] = [await inPool(), await inPool()]
  await other.query('table kinds')
  const running = outcomeOf(busy, ENDLESS)
  while ((await rowsOf(plain, "select running from sys.pools where name = 'single'"))[0][0] !== '1');
  t.match(await ask('table kinds', [], other), { hits: 1 })
  t.match((await ask('select k from kinds', [], other)).value, { code: '53000' })
  t.equal(await cancel(busy, running), '57014')
})

const clients = [await connect(), await connect(), await connect()]

t.test('identical queries share one execution, or each get their own error', async (t) => {
  const together = (sql) => counting(() => Promise.all(clients.map((client) => outcomeOf(client, sql))))
  const joined = 'from facts a, facts b, facts c where a.id + b.id > c.id'
  const shared = await together(`select count(*) ${joined}`)
  t.match(shared, { hits: 2, misses: 1 })
  t.strictSame(shared.value, Array(3).fill(await rowsOf(plain, `select count(*) ${joined}`)))
  t.match((await together(`select count(*) / 0 ${joined}`)).value, Array(3).fill({ code: '22012' }))
})

t.test('a cancel ends only its own statement', async (t) => {
  const outcomes = []
  for (const [i, client] of clients.entries()) {
    outcomes.push(outcomeOf(client, ENDLESS))
    await untilLive(ENDLESS, i + 1)
  }
  const running = async () => (await rowsOf(plain, 'select sum(running) from sys.pools'))[0][0]
  for (const [left, i] of [
    [2, 1],
    [1, 0],
  ]) {
    t.equal(await cancel(clients[i], outcomes[i]), '57014')
    await untilLive(ENDLESS, left)
    while ((await running()) !== '1');
  }
  t.equal(await cancel(clients[2], outcomes[2]), '57014')
})

t.test('a reader that stalls holds up nobody, and a part of a result is never kept', async (t) => {
  for (const [limit, hits] of [
    [20, 1],
    [300, 0],
  ]) {
    const sql = `select a.id, repeat('x', 50) from facts a, facts b where b.id < ${limit}`
    await clients[0].query(`begin; declare c cursor for ${sql}; fetch 1 from c`)
    t.match(await counting(async () => (await rowsOf(cached, sql)).length), { hits, value: 300 * limit })
    await clients[0].query('rollback')
    t.equal((await rowsOf(cached, sql)).length, 300 * limit)
  }
})
