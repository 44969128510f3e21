import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { eventually, request, signIn } from '../console/browser.js'

const gateway = await startTestGateway(t, { pools: { closed: { max_running: 0 }, single: { max_running: 1 } } })
const client = await gateway.connect()

/** Each series' value, by its name and labels as they are printed. */
async function scrape() {
  const { body } = await request(gateway, 'metrics')
  const samples = body.split('\n').filter((line) => line && !line.startsWith('#'))
  return Object.fromEntries(samples.map((line) => /^(.*) (\S+)$/.exec(line)).map(([, key, value]) => [key, +value]))
}

const ended = (pool, outcome) => `lakewire_queries_total{pool="${pool}",outcome="${outcome}"}`

t.test('the format is that of Prometheus, and counters start at zero', async (t) => {
  const { headers, body } = await request(gateway, 'metrics')
  t.match(headers['content-type'], /^text\/plain; version=0\.0\.4/)
  const strays = body.split('\n').filter((line) => !/^((# (HELP|TYPE) )?lakewire_[a-z_]+[ {].*)?$/.test(line))
  t.same(strays, [])
  const values = await scrape()
  t.ok(Object.values(values).every(Number.isFinite))
  t.equal(values[ended('single', 'error')], 0)
  t.equal(values['lakewire_connections{state="idle"}'], 1)
  t.ok(values.lakewire_process_resident_memory_bytes > 2 ** 20)
})

t.test('statements are counted by pool and outcome', async (t) => {
  const { rowCount } = await client.query('select * from customers')
  await t.rejects(client.query('select 1 / 0'))
  const other = await gateway.connect({ options: '-c request_pool=closed' })
  await t.rejects(other.query('select * from orders'), { code: '53000' })
  const impatient = await gateway.connect({ statement_timeout: 1000 })
  await t.rejects(impatient.query('select pg_sleep(200)'), { code: '57014' })
  const values = await scrape()
  t.match(values, {
    [ended('default', 'ok')]: 1,
    [ended('default', 'error')]: 1,
    [ended('default', 'canceled')]: 1,
    [ended('closed', 'refused')]: 1,
    'lakewire_query_duration_seconds_count{pool="default"}': 3,
    'lakewire_rows_returned_total{pool="default"}': rowCount,
  })
  t.ok(values['lakewire_query_duration_seconds_sum{pool="default"}'] > 0.9)
  const { rows } = await client.query("select pg_table_size('customers')::int as bytes")
  t.equal(values['lakewire_scan_bytes_total{pool="default"}'], rows[0].bytes)
})

t.test('a queue is seen while it lasts, and its wait afterwards', async (t) => {
  const [holder, waiter] = await Promise.all([1, 2].map(() => gateway.connect({ options: '-c request_pool=single' })))
  await holder.query('begin; declare held cursor for select * from orders, generate_series(1, 1000000); fetch 1 held')
  const waiting = waiter.query('select max(id % 7) from orders')
  await eventually(async () => (await scrape())['lakewire_queries_queued{pool="single"}'] === 1)
  const during = await scrape()
  t.match(during, {
    'lakewire_queries_running{pool="single"}': 1,
    'lakewire_connections{state="active"}': 1,
    'lakewire_connections{state="idle in transaction"}': 1,
  })
  t.ok(during['lakewire_memory_granted_bytes{pool="single"}'] > 0)
  await holder.query('rollback')
  await waiting
  t.match(await scrape(), {
    'lakewire_queries_queued{pool="single"}': 0,
    'lakewire_memory_granted_bytes{pool="single"}': 0,
    'lakewire_queue_wait_seconds_count{pool="single"}': 1,
  })
})

t.test('caches are as sys.caches has them, however often they are scraped', async (t) => {
  for (let i = 0; i < 3; i++) await client.query('select count(distinct id % 5) from orders')
  const { rows } = await client.query('select name, hits::int from sys.caches')
  t.ok(rows.some(({ hits }) => hits > 0))
  const hits = Object.fromEntries(rows.map(({ name, hits }) => [`lakewire_cache_hits_total{cache="${name}"}`, hits]))
  t.match(await scrape(), hits)
  t.match(await scrape(), hits)
})

t.test('no client can add a series', async (t) => {
  const before = Object.keys(await scrape())
  await t.rejects(gateway.connect({ options: '-c request_pool=invented' }))
  const stranger = await gateway.connect({ user: 'stranger', application_name: 'invented' })
  await t.rejects(stranger.query('set request_pool = invented'))
  await t.rejects(stranger.query('select * from invented'))
  t.same(Object.keys(await scrape()), before)
})

t.test('without authentication the console asks for no password, and its own looks are not counted', async (t) => {
  t.same((await request(gateway, 'console/api/gateway')).body, { authenticates: false })
  const before = await scrape()
  t.match(await (await signIn(gateway, 'postgres', '')).get('running'), { status: 200, body: { length: 0 } })
  t.equal((await scrape())[ended('default', 'ok')], before[ended('default', 'ok')])
})
