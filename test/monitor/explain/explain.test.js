import fs from 'node:fs'
import t from 'tap'
import { startTestGateway } from '../../support/gateway.js'
import { checkGoldenFile } from '../../support/golden.js'
import { jsonOf, operatorsIn, rowsOf, textOf } from '../harness.js'

const gateway = await startTestGateway(t)
const client = await gateway.connect()
await client.query(`
  set data_cache = off; set threads = 1;
  create table events (id bigint, day date, kind text, amount numeric(10, 2)) partitioned by (month(day));
  insert into events select g, date '2024-01-01' + g, 'k' || g % 3, g from generate_series(1, 200) g`)

const ORDERS_BYTES = fs.statSync(`${gateway.warehouse}/orders.parquet`).size
const JOIN = `
  select name, sum(amount) from events join customers on customers.id = events.id
  where day >= '2024-03-01' and length(kind) = 2 group by name order by 2 desc limit 5`

const steady = (text) =>
  text
    .replace(/snapshot: \d+/g, 'snapshot: ID')
    .replace(/[\d.]+ [kMG]?B\b/g, 'SIZE')
    .replace(/[\d.]+ m?s\b/g, 'TIME')
    .replace(/file: .*/g, 'file: PATH')

for (const name of ['levels', 'shapes', 'changes']) {
  t.test(`the transcript of ${name}`, (t) =>
    checkGoldenFile(t, `test/monitor/explain/transcripts/${name}.txt`, async (sql) =>
      steady(await textOf(client, sql)),
    ),
  )
}

t.test('a scan tells the snapshot, files and bytes that the metadata tables do', async (t) => {
  const { scan } = (await jsonOf(client, "select id from events where day < '2024-03-01'")).fragments[0].root
  const [[snapshot]] = await rowsOf(client, 'select snapshot_id from "events$refs"')
  const sizes = (await rowsOf(client, 'select file_size_in_bytes from "events$files" order by partition')).map(Number)
  const sum = (some) => some.reduce((a, b) => a + b)
  t.match(scan, { snapshot, files: { kept: 2, total: 7 }, bytes: { kept: sum(sizes.slice(0, 2)), total: sum(sizes) } })
})

t.test("the join order is the engine's, whatever order was written", async (t) => {
  for (const from of ['orders, customers', 'customers, orders']) {
    const { root } = (await jsonOf(client, `select name, amount from ${from} where customer = customers.id`))
      .fragments[0]
    t.same(
      root.inputs.map(({ name }) => name),
      ['Scan orders', 'Scan customers'],
    )
  }
})

t.test('operators report the rows that they gave', async (t) => {
  const sql = 'select a.id from orders a join orders b on a.id = b.customer where a.id < 50 and b.quantity > 3'
  const count = async (query) => (await rowsOf(client, query)).length
  const { plan, rows, counters } = await jsonOf(client, sql, ', analyze')
  const operators = operatorsIn(plan.fragments[0].root)
  t.same([rows, operators[0].rows], [await count(sql), await count(sql)])
  t.same(Object.fromEntries(operators.filter(({ scan }) => scan).map(({ name, details }) => [name, details.filter])), {
    'Scan orders': 'id < 50',
    'Scan orders orders_1': 'quantity > 3',
  })
  t.ok(operators.every(({ millis }) => millis >= 0))
  t.match(counters, { peakSpill: 0, localBytes: 2 * ORDERS_BYTES })
})

t.test("JSON and YAML also have PostgreSQL's tree, for plan viewers", async (t) => {
  const nodesOf = (node) => [node, ...(node.Plans ?? []).flatMap(nodesOf)]
  const sql = 'select name, sum(amount) from orders join customers on customer = customers.id group by 1 order by 2'
  const planned = await jsonOf(client, sql)
  t.match(nodesOf(planned.Plan), [
    { 'Node Type': 'Sort', 'Sort Key': ['sum(amount)'] },
    { 'Node Type': 'Aggregate', Strategy: 'Hashed', 'Group Key': ['name'] },
    { 'Node Type': 'Hash Join', 'Join Type': 'Inner', 'Hash Cond': /customer/ },
    { 'Node Type': 'Seq Scan', 'Relation Name': 'orders', Schema: 'public', 'Plan Rows': 2000, 'Total Cost': 20 },
    { 'Node Type': 'Seq Scan', 'Relation Name': 'customers', 'Parent Relationship': 'Inner' },
  ])
  t.notMatch(JSON.stringify(planned), /Actual|Planning Time/)
  t.notMatch(JSON.stringify(await jsonOf(client, sql, ', costs off')), /Cost|Plan Rows/)

  const run = await jsonOf(client, sql, ', analyze')
  t.match(run, { Plan: { 'Actual Rows': run.rows }, 'Planning Time': Number, 'Execution Time': Number })
  for (const node of nodesOf(run.Plan)) {
    t.equal(node['Actual Loops'], 1)
    t.ok((node.Plans ?? []).every((input) => input['Actual Total Time'] <= node['Actual Total Time']))
  }

  const fallback = nodesOf((await jsonOf(client, 'select json_agg(id) from orders')).Plan)
  t.ok(fallback.some((node) => node['Relation Name'] === 'orders'))
  t.match((await jsonOf(client, 'delete from events where id = 1')).Plan, {
    'Node Type': 'ModifyTable',
    Operation: 'Delete',
    'Relation Name': 'events',
  })
  t.match(await textOf(client, 'explain (format yaml) table orders'), /^- Plan:\n +Node Type: Seq Scan/)
})

t.test("peaks are the query's own, not those of one before it", async (t) => {
  await client.query("set mem_limit = '40m'; set query_cache = off")
  const large = "select count(distinct a.id || '-' || b.id || a.status) from orders a, orders b where b.id < 600"
  const spilling = (await jsonOf(client, large, ', analyze')).counters
  const small = (await jsonOf(client, 'select sum(id) from orders', ', analyze')).counters
  await client.query('reset mem_limit; reset query_cache')
  t.ok(spilling.peakSpill > 0)
  t.equal(small.peakSpill, 0)
  t.ok(small.peakMemory < spilling.peakMemory / 4)
})

t.test('hits of the caches are shown', async (t) => {
  const sql = 'select kind, sum(amount) from events group by kind'
  await client.query("set query_cache_split_size = '1kB'")
  t.match(
    await textOf(client, `explain analyze ${sql}`),
    /merges the partial results.*Query cache: 0 groups of files reused, [1-9]/s,
  )
  t.match(await textOf(client, `explain analyze ${sql}`), 'Query cache: hit')
  await client.query('set query_cache = off; set data_cache = on; alter table orders set cached')
  const { plan, counters } = await jsonOf(client, 'select sum(quantity) from orders', ', analyze')
  await client.query('reset query_cache; reset query_cache_split_size; set data_cache = off')
  t.match(counters, { copiedFiles: 1, copiedBytes: ORDERS_BYTES, localBytes: 0 })
  t.match(operatorsIn(plan.fragments[0].root).at(-1), { name: 'Scan orders', rows: 2000 })
})

t.test('warnings', async (t) => {
  const kinds = async (sql) => (await jsonOf(client, sql)).warnings.map(({ kind }) => kind)
  await client.query(`
    create table crumbs partitioned by (id) as select g as id from generate_series(1, 40) g;
    create table holes partitioned by (part) as select g as id, g % 8 as part from generate_series(1, 80) g`)
  await client.query('delete from holes where id <= 8')
  fs.writeFileSync(`${gateway.warehouse}/long.csv`, `n\n${'1234567\n'.repeat(1_500_000)}`)
  await client.query('invalidate metadata')
  t.same(await kinds('select id from crumbs where id > 0'), ['small files'])
  t.same(await kinds('select id from holes'), ['many deletes', 'partitioning ignored'])
  t.same(await kinds('select id from holes where part = 1'), [])
  t.same(await kinds('select n from long'), ['missing statistics'])
})

t.test('SUMMARY and PROFILE tell of the last query, or of one by its id', async (t) => {
  const fresh = await gateway.connect()
  await t.rejects(fresh.query('summary'), { code: '55000' })
  await fresh.query('set query_cache = off')
  const { rowCount } = await fresh.query(JOIN)
  await fresh.query('explain select * from orders; show timezone')
  const { rows } = await fresh.query('summary')
  t.match(rows[0], { operator: 'Top-N', rows: String(rowCount), time_ms: Number, detail: 'sum(amount) desc; 5' })
  const [, id] = /^Query (\S+): finished/.exec(await textOf(fresh, 'profile'))
  t.same((await client.query(`summary '${id}'`)).rows, rows)
  t.match(
    await textOf(client, `profile '${id}'`),
    /Timeline: analysis .*, planning .*, queueing .*, first row .*, waiting/,
  )
  await t.rejects(client.query("profile 'none'"), { code: '42704' })
  await fresh.query(`set profiling = off; ${JOIN}`)
  t.match((await fresh.query('summary')).rows[0], { operator: 'Limit', rows: null, time_ms: null })
})

t.test('options and errors are as in PostgreSQL', async (t) => {
  t.match(
    await textOf(client, 'explain (analyze true, verbose, buffers, costs off, timing off, settings) table orders'),
    'Scan orders  (2,000 rows)',
  )
  t.match(await textOf(client, 'explain select id from events where day = $1', ['2024-02-02']), '1 of 7 partitions')
  t.match(await textOf(client, 'explain (format yaml) table orders'), 'name: Scan orders')
  t.match(await jsonOf(client, 'select relname from pg_class'), { Plan: { 'Relation Name': 'pg_class' } })
  await t.rejects(client.query('explain (costs) select nope from orders'), { code: '42703', position: '24' })
  await t.rejects(client.query('explain (fast) table orders'), { code: '42601', position: '10' })
  await t.rejects(client.query('explain (format csv) table orders'), { code: '22023' })
  await t.rejects(client.query('explain (timing) table orders'), { code: '22023' })
  await t.rejects(client.query('explain (costs 7) table orders'), { code: '42601' })
  await t.rejects(client.query('set explain_level = 4'), { code: '22023' })
})

t.test('a restricted role learns nothing of what it may not read', async (t) => {
  await client.query(`
    create role ann login; grant select on events to ann; grant select (id) on orders to ann;
    alter table events enable row level security; create policy own on events using (kind = 'k1')`)
  const ann = await gateway.connect({ user: 'ann' })
  await t.rejects(ann.query('explain table customers'), { code: '42501' })
  await t.rejects(ann.query('explain select amount from orders'), { code: '42501' })
  await t.rejects(ann.query('explain delete from events'), { code: '42501' })
  t.same(
    await jsonOf(ann, 'select id from events where amount > 5'),
    await jsonOf(ann, 'select id from events where amount > 5000'),
  )
  for (const sql of ['select id from events where id > 5', 'select id from orders']) {
    const { plan, Plan, counters } = await jsonOf(ann, sql, ', analyze')
    t.notMatch(JSON.stringify(Plan), /k1|Cost|Plan Rows/)
    t.notMatch(JSON.stringify(Plan.Plans ?? []), /Actual/)
    t.same(counters, {})
    t.notMatch(JSON.stringify(plan), /k1|"(rows|estimatedRows|estimatedMemory|files|snapshot|sql)"/)
  }
  const [[id]] = await rowsOf(client, `select id from sys.query_log where sql like '%' || $1 || '%' limit 1`, [
    JOIN.trim(),
  ])
  await t.rejects(ann.query(`profile '${id}'`), { code: '42704' })
})

t.test('WITH NO DATA is no part of the query that is explained, whatever comments it has', async (t) => {
  const { rows } = await client.query('explain create table never as select 1 as n with /* none */ no data -- yet')
  t.ok(rows.length > 0)
})
