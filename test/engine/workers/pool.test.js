import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { SqlError } from '../../../dist/common/errors/index.js'
import { TYPES } from '../../../dist/common/types/index.js'
import { postgresCallName, postgresCallSql, scanMarker } from '../../../dist/engine/dialect/index.js'
import { isRefusal } from '../../../dist/engine/workers/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { countRows, printed, startTestWorkers } from './harness.js'

const { int8, numeric, text } = TYPES
const ENDLESS = 'range(1000000000000000) AS t(i)'
const CALL = postgresCallSql(0, ['i'], int8)
const calls = [{ arguments: [int8], result: int8 }]
const echo = async (_, rows) => [rows]

// The workers make their scratch folder in here.
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
process.env.TMPDIR = folder
t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }))

const threads = new Set()
process.on('worker', (thread) => {
  threads.add(thread)
  thread.once('exit', () => threads.delete(thread))
})

const { stream, rows } = await startTestWorkers(t)

/** A promise, and the function that resolves it. */
function event() {
  let fire
  const fired = new Promise((resolve) => {
    fire = resolve
  })
  return { fire, fired }
}

t.test('rows arrive whole and in order', async (t) => {
  const found = await rows('SELECT i FROM range(50000) AS t(i) ORDER BY i DESC', [int8])
  t.equal(found.join(), Array.from({ length: 50_000 }, (_, i) => 49_999 - i).join())
  t.strictSame(await rows('SELECT 1 WHERE false', [int8]), [])
  t.strictSame(await rows('SELECT true FROM range(2)', []), [[], []], 'rows without columns')
  t.strictSame(await rows('SELECT 1 AS a, 2 AS a', [int8, int8]), [['1', '2']])
})

t.test('wide rows are cut into batches', async (t) => {
  const sizes = []
  for await (const batch of stream("SELECT repeat('x', 600000 + i) FROM range(5) AS t(i)", [text])) {
    sizes.push(printed(batch).map(([value]) => value.length - 600_000))
  }
  t.strictSame(sizes, [[0, 1], [2, 3], [4]])
})

t.test('the time zone is UTC', async (t) => {
  const sql = "SELECT hour(TIMESTAMPTZ '2020-01-01 00:00:00+00')"
  t.strictSame(await rows(sql, [int8]), [['0']])
})

t.test('errors', async (t) => {
  const own = "SELECT error('LW22012two\nlines') FROM range(1)"
  await t.rejects(rows(own, [int8]), { code: '22012', message: /^two\nlines$/ })
  await t.rejects(rows("SELECT regexp_matches('a', '(')", [TYPES.bool]), { code: '2201B' })
  await t.rejects(rows("SELECT * FROM read_parquet('/no/such.parquet')", [int8]), { code: '58030', message: /such/ })
  for (const sql of ['SELECT nope(1)', 'SELECT 1 +', 'SELECT nope', "SELECT * FROM st_read('x')"]) {
    t.ok(isRefusal(await rows(sql, [int8]).catch((error) => error)), sql)
  }
  t.notOk(isRefusal(await rows("SELECT error('LW0A000no')", [int8]).catch((error) => error)))
})

t.test('an error after the first rows is still that error', async (t) => {
  const late = stream("SELECT if(i = 200000, error('LW22012late'), i) FROM range(300000) AS t(i)", [int8])
  t.ok((await late.next()).value.rows > 0)
  await t.rejects(countRows(late), { code: '22012', message: 'late' })
})

t.test('a damaged file is named', async (t) => {
  const warehouse = path.join(folder, 'warehouse')
  fs.mkdirSync(path.join(warehouse, 'orders'), { recursive: true })
  const bytes = fs.readFileSync(new URL('../../../fixtures/sample/orders.parquet', import.meta.url))
  fs.writeFileSync(path.join(warehouse, 'orders/a.parquet'), bytes)
  fs.writeFileSync(path.join(warehouse, 'orders/b.parquet'), bytes.fill(0xff, 4, 40))
  const catalog = await openCatalog({ warehouse })
  t.teardown(() => catalog.close())
  const { signal } = new AbortController()
  const table = await catalog.open({ schema: 'public', name: 'orders' })
  const plan = await table.planScan({ columns: ['id'], filter: { kind: 'and', operands: [] } }, signal)
  const reading = rows(`SELECT id FROM (${scanMarker(0)})`, [int8], { scans: [{ plan, names: ['id'] }] })
  await t.rejects(reading, { code: 'XX001', message: /b\.parquet/ })
})

t.test('a stream that is not pulled stops its query', async (t) => {
  let computed = 0
  const callPostgres = async (_, rows) => {
    computed += rows.rows
    return [rows]
  }
  const idle = stream(`SELECT ${CALL}, repeat('x', 1000 + i % 2) FROM ${ENDLESS}`, [int8, text], {
    calls,
    callPostgres,
  })
  await idle.next()
  for (let seen; seen !== computed; await sleep(200)) seen = computed
  t.ok(computed < 100_000, `${computed} rows were computed`)
  await idle.return()
})

const BUSY = {
  'an aggregate': `SELECT max(i) FROM ${ENDLESS}`,
  'functions in JavaScript': `SELECT count(lakewire_numeric_neg(i::VARCHAR)) FROM ${ENDLESS}`,
  'calls to PostgreSQL': `SELECT max(${CALL}) FROM ${ENDLESS}`,
}

t.test('stopping', async (t) => {
  for (const [name, sql] of Object.entries(BUSY)) {
    for (const delay of [0, 1, 40]) {
      const controller = new AbortController()
      const reason = new SqlError('query_canceled', 'canceled')
      const cancelled = rows(sql, [int8], { calls, callPostgres: echo, signal: controller.signal })
      setTimeout(() => controller.abort(reason), delay)
      t.equal(await cancelled.catch((error) => error), reason, `the signal stops ${name}`)
    }
    const returned = stream(sql, [int8], { calls, callPostgres: echo })
    const pending = returned.next()
    await sleep(20)
    await returned.return()
    t.ok((await pending).done, `return() stops ${name}`)
  }
})

t.test('calls to PostgreSQL', async (t) => {
  const sql = `SELECT ${postgresCallSql(1, ['NULL::VARCHAR', 'i * 1.5'], text)} FROM range(2) AS t(i)`
  const seen = []
  const callPostgres = async (call, batch) => {
    seen.push([call, printed(batch, 'binary')])
    return Promise.all(['a', 'b'].map(async (value) => (await stream(`SELECT '${value}'`, [text]).next()).value))
  }
  const declared = [calls[0], { arguments: [text, numeric], result: text }]
  t.strictSame(await rows(sql, [text], { calls: declared, callPostgres }), [['a'], ['b']])
  t.strictSame(seen, [
    [
      1,
      [
        [null, '0000000000000001'],
        [null, '000200000000000100011388'],
      ],
    ],
  ])

  const error = new SqlError('division_by_zero', 'division by zero', { hint: 'Do not.' })
  const failing = rows(`SELECT ${CALL} FROM ${ENDLESS}`, [int8], { calls, callPostgres: () => Promise.reject(error) })
  t.equal(await failing.catch((thrown) => thrown), error, 'their error fails the query')
  const short = rows(`SELECT ${CALL} FROM range(2) AS t(i)`, [int8], { calls, callPostgres: async () => [] })
  await t.rejects(short, /0 values for 2 rows/)

  const struct = (...types) => ({ fields: types.map((type) => ({ type })) })
  t.not(postgresCallName(struct(struct(int8, int8))), postgresCallName(struct(struct(int8), int8)))
})

t.test('idle streams hold up no other query', async (t) => {
  const wide = `SELECT repeat('x', 1000 + i % 2) FROM ${ENDLESS}`
  const idle = Array.from({ length: 6 }, () => stream(wide, [text]))
  await Promise.all(idle.map((each) => each.next()))
  t.strictSame(await rows('SELECT 1', [int8]), [['1']])
  await Promise.all(idle.map((each) => each.return()))
})

t.test('a background task beside a query runs on a worker of its own', async (t) => {
  const own = await startTestWorkers(t)
  const worker = async (options) => String(await own.rows("SELECT current_setting('temp_directory')", [text], options))
  const first = await worker()
  const busy = own.stream(`SELECT i FROM ${ENDLESS}`, [int8])
  await busy.next()
  const aside = await worker({ isBackground: true })
  t.not(aside, first)
  t.not(await worker(), aside, 'not even a query that needs another worker gets that one')
  await busy.return()
})

t.test('a worker that dies fails its own query only', async (t) => {
  const bystander = stream('SELECT i FROM range(100000) AS t(i)', [int8])
  const taken = (await bystander.next()).value.rows
  const others = new Set(threads)
  const own = await startTestWorkers(t)
  const [victim] = [...threads].filter((thread) => !others.has(thread))
  const doomed = own.stream(`SELECT i FROM ${ENDLESS} WHERE i < 1000000 OR hash(i) = 1`, [int8])
  await doomed.next()
  // A message that is no command makes the thread throw.
  victim.postMessage(null)
  await t.rejects(countRows(doomed), { code: 'XX000', message: 'worker thread exited unexpectedly' })
  t.strictSame(await own.rows('SELECT 1', [int8]), [['1']], 'and is replaced')
  await Promise.all([...threads].filter((thread) => !others.has(thread)).map((thread) => thread.terminate()))
  t.strictSame(await own.rows('SELECT 1', [int8]), [['1']], 'as is one that dies idle')
  t.equal(taken + (await countRows(bystander)), 100_000)
})

t.test('closing ends every query and thread, and removes the scratch folder', async (t) => {
  const [others, before] = [new Set(threads), fs.readdirSync(folder)]
  const own = await startTestWorkers(t)
  const asked = event()
  const neverAnswer = () => new Promise(asked.fire)
  const running = [
    own.rows(BUSY['functions in JavaScript'], [int8]),
    own.rows(BUSY['calls to PostgreSQL'], [int8], { calls, callPostgres: neverAnswer }),
  ].map((query) => t.rejects(query, { code: '57P01' }))
  await asked.fired
  await own.workers.close()
  await Promise.all(running)
  await t.rejects(own.rows('SELECT 1', [int8]), { code: '57P01' })
  t.equal([...threads].filter((thread) => !others.has(thread)).length, 0)
  t.strictSame(fs.readdirSync(folder), before)
})
