import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { ENDLESS, MANY_ROWS, outcomeOf, QUICK, rowsOf, scalarOf, until } from './harness.js'

const scratchDirectory = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
const gateway = await startTestGateway(t, {
  scratchDirectory,
  memoryLimit: '4g',
  options: { max_result_rows: 900_000_000, threads: 1, query_cache: 'off' },
  pools: {
    narrow: { max_running: 1, max_queued: 1, options: { mem_limit: '256m', max_result_rows: 800_000_000 } },
    hasty: { max_running: 1, queue_timeout: '50ms' },
    watchers: { roles: ['pg_read_all_stats'] },
    closed: { roles: [] },
  },
  placement: [{ role: 'pg_read_all_stats', pool: 'watchers' }],
  limits: { max_portals: 3, max_prepared_statements: 2, max_statement_size: '1k' },
})
t.teardown(() => fs.rmSync(scratchDirectory, { recursive: true }))
fs.writeFileSync(
  path.join(gateway.warehouse, 'uncounted.csv'),
  `id,filler\n${Array.from({ length: 2000 }, (_, i) => `${i},${'x'.repeat(3000)}`).join('\n')}\n`,
)

const admin = await gateway.connect()
const inPool = (pool, more = '') => gateway.connect({ options: `-c request_pool=${pool} ${more}` })
const cancel = (client) => scalarOf(admin, 'select pg_cancel_backend($1)', [client.processID])

const reaches = (pool, running, queued) =>
  until(() =>
    scalarOf(admin, 'select running = $2 and queued = $3 from sys.pools where name = $1', [pool, running, queued]),
  )

await t.test(
  'options come from the configuration, the pool, the startup, SET and SET LOCAL, in that order',
  async (t) => {
    const shown = (client) => scalarOf(client, 'show max_result_rows')
    t.equal(await shown(admin), '900000000')
    t.equal(await shown(await inPool('narrow')), '800000000')
    const client = await inPool('narrow', '-c max_result_rows=7')
    await client.query('set max_result_rows = 6; begin; set local max_result_rows = 5')
    const seen = [await shown(client)]
    for (const sql of ['commit', 'reset all']) seen.push(await client.query(sql).then(() => shown(client)))
    t.same(seen, ['5', '6', '7'])
    t.equal(await scalarOf(client, "select current_setting('mem_limit')"), '256MB')
    await client.query('set request_pool = HASTY')
    t.equal(await scalarOf(client, 'show mem_limit'), '0')
  },
)

await t.test('SET', async (t) => {
  const client = await gateway.connect()
  const forms = {
    '= 3g': '3GB',
    'to 1.5GB': '1536MB',
    "= '64 mb'": '64MB',
    '= 10%': '10%',
    '= 2097152': '2MB',
    '= 512kb': '512kB',
    '= -1': '-1',
  }
  for (const [form, shown] of Object.entries(forms)) {
    await client.query(`SET Mem_Limit ${form}`)
    t.equal(await scalarOf(client, 'show MEM_LIMIT'), shown)
  }
  for (const bad of [
    'mem_limit = 3x',
    'mem_limit = -3g',
    'mem_limit = 200%',
    'threads = -1',
    'request_pool = nowhere',
  ]) {
    await t.rejects(client.query(`set ${bad}`), { code: '22023' }, bad)
  }
  await t.rejects(client.query("select set_config('scratch_limit', 'much', false)"), { code: '22023' })
  const [some, all] = [await client.query('set'), await client.query('set all')]
  t.same(
    some.rows.find(({ option }) => option === 'threads'),
    { option: 'threads', value: '1', level: 'regular' },
  )
  t.same(
    some.rows,
    all.rows.filter(({ level }) => level !== 'development'),
  )
  t.ok(all.rows.length > some.rows.length)
})

await t.test('passing a limit is an error', async (t) => {
  const client = await gateway.connect({ options: '-c max_result_rows=10' })
  t.equal((await client.query('select id from orders limit 10')).rowCount, 10)
  for (const sql of ['select id from orders limit 11', 'select generate_series(1, 11)', 'copy orders to stdout']) {
    await t.rejects(client.query(sql), { code: '54000', message: /max_result_rows/ }, sql)
  }
  await client.query('set scan_bytes_limit = 1k')
  await t.rejects(client.query(QUICK), { code: '54000', message: /scan_bytes_limit/ })
  await t.rejects(client.query(`select '${'x'.repeat(1024)}'`), { code: '54000', message: /max_statement_size/ })
  await t.rejects(client.query([...'abc'].map((name) => `prepare ${name} as select`).join(';')), /prepared statements/)
  await t.rejects(client.query([...'abcd'].map((name) => `declare ${name} cursor for select`).join(';')), /cursors/)
})

await t.test('a full pool queues and refuses, and every ending returns the slot', async (t) => {
  const endings = {
    'a cancel': cancel,
    'a termination': (client) => admin.query('select pg_terminate_backend($1)', [client.processID]),
    'a lost client': (client) => client.connection.stream.destroy(),
  }
  const [next, refused] = [await inPool('narrow'), await inPool('narrow')]
  for (const [name, end] of Object.entries(endings)) {
    const [holder, waiter] = [await inPool('narrow'), await inPool('narrow')]
    const held = outcomeOf(holder, ENDLESS)
    await reaches('narrow', 1, 0)
    const waited = outcomeOf(waiter, QUICK)
    await reaches('narrow', 1, 1)
    await t.rejects(refused.query(QUICK), { code: '53000', message: /"narrow": the queue is full/ })
    t.equal(await scalarOf(refused, 'select count(*)::int from sys.query_live where pool = $1', ['narrow']), 3)
    await end(waiter)
    t.type(await waited, Error, `${name} in the queue`)
    await reaches('narrow', 1, 0)
    const answer = scalarOf(next, QUICK)
    await end(holder)
    t.type(await held, Error)
    t.equal(await answer, 2000, `${name} while running`)
  }
  await t.rejects(next.query('select 1 / (id - id) from orders'), { code: '22012' })
  await t.rejects(next.query(`set statement_timeout = 200; ${ENDLESS}`), { code: '57014' })
  await next.query(`begin; declare c cursor for ${MANY_ROWS}; fetch c; rollback`)
  t.same(await rowsOf(admin, 'select sum(running + queued)::int, sum(memory)::int from sys.pools'), [[0, 0]])
  t.equal(await scalarOf(admin, 'select count(*)::int from sys.query_live'), 1)
})

await t.test('reads and writes time out in the queue', async (t) => {
  const [holder, waiter] = [await inPool('hasty'), await inPool('hasty')]
  await waiter.query('create table copied as select id from orders')
  await holder.query(`begin; declare c cursor for ${MANY_ROWS}; fetch c`)
  for (const sql of [
    QUICK,
    'insert into copied values (1)',
    'delete from copied where id = 1',
    'create table more as table orders',
  ]) {
    await t.rejects(waiter.query(sql), { code: '53000', message: /"hasty": timed out/ }, sql)
  }
  await holder.query('rollback')
})

await t.test('an idle cursor gives way to a waiting query, and says so', async (t) => {
  const [idler, waiter] = [await inPool('narrow', '-c idle_cursor_timeout=1ms'), await inPool('narrow')]
  await idler.query(
    `begin; declare small cursor for table orders; fetch small; declare c cursor for ${MANY_ROWS}; fetch c`,
  )
  await admin.query('select pg_sleep(0.3)')
  t.equal((await idler.query('fetch c')).rowCount, 1, 'not while nobody waits')
  t.equal(await scalarOf(waiter, QUICK), 2000)
  t.equal((await idler.query('fetch all small')).rowCount, 1999, 'one whose rows are all made holds nothing')
  await t.rejects(idler.query('fetch c'), { code: '57014', message: /idle cursor timeout/ })
})

await t.test('ordinary roles are placed by rule, and see and signal only their own', async (t) => {
  await admin.query('create role watcher login in role pg_monitor')
  const [busy, monitor] = [await gateway.connect(), await gateway.connect({ user: 'watcher' })]
  const running = outcomeOf(busy, ENDLESS)
  await until(() => scalarOf(admin, 'select progress >= 0 from sys.query_live where pid = $1', [busy.processID]))
  const live = 'select "user", pool, sql from sys.query_live order by id'
  t.same(await rowsOf(monitor, live), [
    ['postgres', 'default', '<insufficient privilege>'],
    ['watcher', 'watchers', live],
  ])
  const activity = `select datname, state, query from pg_stat_activity where pid = ${busy.processID}`
  t.same(await rowsOf(admin, activity), [['lake', 'active', ENDLESS]])
  t.same(await rowsOf(monitor, activity), [['lake', null, '<insufficient privilege>']])
  await t.rejects(monitor.query(`select pg_cancel_backend(${busy.processID})`), { code: '42501' })
  await t.rejects(monitor.query('select pg_cancel_backend(pg_backend_pid())'), { code: '57014' })
  await t.rejects(monitor.query('set request_pool = closed'), { code: '42501' })
  t.equal(await scalarOf(admin, 'select pg_cancel_backend(1)'), false)
  await admin.query('select pg_cancel_backend(pid) from sys.query_live where sql = $1', [ENDLESS])
  t.has(await running, { code: '57014' })
  t.same(await rowsOf(admin, activity), [['lake', 'idle', ENDLESS]])
})

await t.test('the catalog answers however many long evaluations there are', async (t) => {
  const recursion = 'with recursive r as (select union all select from r) select count(*) from r'
  const long = [...Array(4).fill('select pg_sleep(1000)'), recursion]
  const clients = await Promise.all(long.map(() => gateway.connect()))
  const outcomes = clients.map((client, i) => outcomeOf(client, long[i]))
  const settled =
    "select count(*)::int from pg_stat_activity where state = 'active' and query_start < now() - interval '6s'"
  await until(async () => (await scalarOf(admin, settled)) === long.length)
  await admin.query('select pg_cancel_backend(unnest($1::int[]))', [clients.map(({ processID }) => processID)])
  t.same(
    (await Promise.all(outcomes)).map(({ code }) => code),
    long.map(() => '57014'),
  )
})

await t.test('spilling, and its limits', async (t) => {
  const client = await gateway.connect({ options: '-c mem_limit=64m' })
  const groups = (table) =>
    `select count(*)::int from (select a.id, b.id, a.id::int8 * b.id * 1000000 from ${table} a, orders b group by 1, 2, 3) g`
  t.equal(await scalarOf(client, groups('orders')), 4_000_000)
  for (const limit of ['0', '1m']) {
    const limited = client.query(`set local scratch_limit = ${limit}; ${groups('orders')}`)
    await t.rejects(limited, { code: '53200', hint: /scratch_limit/ })
  }
  await client.query('set disable_unsafe_spills = on')
  await t.rejects(client.query(groups('uncounted')), { code: '53200', hint: /disable_unsafe_spills/ })
  t.equal(await scalarOf(client, groups('orders')), 4_000_000)
  const whole = "select length(string_agg(a.status || b.status, ',')) from orders a, orders b, orders c where c.id < 3"
  await t.rejects(client.query(whole), { code: '53200', hint: /mem_limit/ })
  await t.rejects(client.query(`set local mem_limit = 100b; ${groups('orders')}`), { code: '53200', hint: /mem_limit/ })
  const endless =
    'select count(*)::int from orders where id in (select * from generate_series(1, 100000000000) limit 3)'
  t.equal(await scalarOf(client, endless), 3, 'a series is not made whole')
  const padded = (rows) => `select max(length(lpad(status, 40000, 'x'))) from orders where id <= ${rows}`
  await t.rejects(client.query(padded(2000)), { code: '53200', detail: /one batch of rows exceed 64/ })
  t.equal(await scalarOf(client, padded(20)), 40_000)
  t.ok((await scalarOf(admin, whole)) > 2 ** 26, 'a grant that was only estimated grows')
  const files = () =>
    fs.readdirSync(scratchDirectory, { recursive: true, withFileTypes: true }).filter((one) => one.isFile())
  // An empty file that names the folder's owner stays for as long as the worker.
  await until(() => files().every(({ name }) => name.endsWith('_owner')))
})

await t.test('the embedded PostgreSQL keeps to mem_limit, in its heap and in its temporary files', async (t) => {
  const client = await gateway.connect({ options: '-c mem_limit=64m' })
  for (const sql of ["select length(repeat('x', 900000000))", 'select count(*) from generate_series(1, 10000000000)']) {
    await t.rejects(client.query(sql), { code: '53200', hint: /mem_limit/ })
  }
  t.equal(await scalarOf(client, 'select count(*)::int from generate_series(1, 100000)'), 100_000)
})

await t.test('timeouts end a session', async (t) => {
  const cases = [
    ['57P05', 'set idle_session_timeout = 50'],
    ['25P03', 'set idle_in_transaction_session_timeout = 50ms; begin'],
    ['25P04', 'set transaction_timeout = 500; begin'],
  ]
  for (const [code, sql] of cases) {
    const client = await gateway.connect()
    const ended = once(client, 'error')
    await client.query(sql)
    t.has((await ended)[0], { code, severity: 'FATAL' })
  }
  await t.rejects((await gateway.connect({ options: '-c transaction_timeout=500' })).query(ENDLESS), { code: '25P04' })
})
