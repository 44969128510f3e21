// How numerics without a precision and the zeros of floats are stored, skipped and read again.
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { dice } from '../../lake/table/harness.js'
import { startEmptyGateway, startPostgres } from './harness.js'

t.setTimeout(300_000)
const [gateway, postgres] = await Promise.all([startEmptyGateway(t), startPostgres(t)])
const { rows, run } = gateway
const catalog = await openCatalog({ warehouse: gateway.warehouse })
t.teardown(() => catalog.close())

const column = async (sql) => (await rows(sql)).map(([value]) => value)

async function agree(t, sql, ours = sql) {
  t.strictSame(await run(ours), await postgres.run(sql), ours)
}

/** Runs statements that see the companion of a table's second column as a plain column, as other engines do. */
async function asAnotherEngine(name, sql) {
  const link = async (value) => {
    catalog.invalidate()
    const transaction = catalog.begin()
    const alterations = [{ kind: 'set-properties', properties: { 'lakewire.companion.3': value } }]
    await transaction.apply({ kind: 'alter-table', table: { schema: 'public', name }, alterations })
    await transaction.commit()
    await rows('invalidate metadata')
  }
  await link(null)
  const found = await rows(sql)
  await link('2,0')
  return found
}

await t.test('other engines see the nearest decimal, and a companion with what that loses', async (t) => {
  await rows(`create table seen (id int, x numeric);
    insert into seen values (1, 100), (2, 10.50), (3, 0.0000000005), (4, -1e30), (5, 'NaN'), (6, null)`)
  const greatest = `${'9'.repeat(29)}.${'9'.repeat(9)}`
  t.strictSame(await asAnotherEngine('seen', 'table seen'), [
    ['1', '100.000000000', null],
    ['2', '10.500000000', 'scale 2'],
    ['3', '0.000000001', '0.0000000005'],
    ['4', `-${greatest}`, `-1${'0'.repeat(30)}`],
    ['5', greatest, 'NaN'],
    ['6', null, null],
  ])
  t.notMatch(await column('show create table seen'), [/lakewire_exact/])
  await rows('analyze seen')
  t.strictSame(await rows('select column_name, distinct_count from "seen$column_stats"'), [
    ['id', '6'],
    ['x', '5'],
  ])
})

await t.test('a companion counts only while it agrees with its decimal', async (t) => {
  await rows(`create table changed (id int, x numeric);
    insert into changed values (1, 1.50), (2, 1.50), (3, 1.50); create table odd (like changed);
    insert into odd values (1, 1e30), (2, 'NaN'), (3, 0.1234567891), (4, 0.1234567891)`)
  await asAnotherEngine('changed', 'update changed set x = case id when 1 then 3.14159 when 2 then 7 else x end')
  t.strictSame(await column('select id || $$ $$ || x from changed'), ['1 3.14159', '2 7.00', '3 1.50'])
  t.strictSame(await column('select sum(x) from changed where id > 1'), ['8.50'])
  await asAnotherEngine(
    'odd',
    `update odd set x = nullif(id, 2) where id < 4;
     insert into odd values (5, 2.5, null), (6, 6, '06'), (7, 0, '-0'), (8, null, '8'), (9, 9, 'scale -1'), (0, 0, '')`,
  )
  const expected = ['0 0', '1 1', '2 ', '3 3', '4 0.1234567891', '5 2.5', '6 6', '7 0', '8 ', '9 9']
  t.strictSame(await column(`select concat(id, ' ', x) from odd`), expected)
  await rows('optimize table odd')
  t.strictSame(await column(`select concat(id, ' ', x) from odd`), expected)
})

await t.test('an earlier snapshot keeps the digits of a column that is gone', async (t) => {
  await rows('create table past as select 1 as id, 1e-20 as x')
  const [snapshot] = await column('select snapshot_id from "past$snapshots"')
  await rows('alter table past drop x; insert into past values (2)')
  t.strictSame(await rows(`select * from past for version as of ${snapshot}`), [['1', `0.${'0'.repeat(19)}1`]])
  t.equal((await run('alter table past add x numeric, drop id; alter table past drop x')).code, '0A000')
})

await t.test('COPY keeps what PostgreSQL would print, and checks the elements of arrays', async (t) => {
  await agree(t, 'create table copied (x numeric, xs numeric[], codes char(3)[])')
  const spellings = ['10.50', '100', '007', '-0', '-0.00', '-0.01', '00.5', '1e30', '0.0000000004', 'NaN', '-inf']
  const sql = 'copy copied from stdin (format csv)'
  for (const text of [spellings.map((x) => `${x},{${x}},{a}\n`).join(''), '1.5x,,\n', ',,{abcd}\n']) {
    const [got, wanted] = [await gateway.copy(sql, text), await postgres.copy(sql, text)]
    t.strictSame([got.tag, got.code], [wanted.tag, wanted.code], text)
  }
  await agree(t, 'table copied')
})

const EDGES = `0 0.0000000004 -0.0000000004 0.0000000005 -0.0000000005 0.000000001 1 1.0000000001 0.9999999999 -1.50
  1e29 1e30 -1e30 99999999999999999999999999999.999999999 NaN Infinity -Infinity`.split(/\s+/)

for (const [seed, layout] of ['sorted by (x)', 'partitioned by (x)', 'partitioned by (bucket(3, x))'].entries()) {
  await t.test(`no wanted file is skipped in a table ${layout}`, async (t) => {
    const { pick, times } = dice(seed + 1)
    const [table, edge] = [`edges${seed}`, () => `'${pick(EDGES)}'`]
    await agree(t, `create table ${table} (x numeric)`, `create table ${table} (x numeric) ${layout}`)
    for (let file = 0; file < 8; file++) await agree(t, `insert into ${table} values (${edge()}), (${edge()})`)
    await agree(t, `insert into ${table} values (null)`)
    const conditions = times(16, () => `x ${pick(['=', '<>', '<', '<=', '>', '>='])} ${edge()}`)
    for (const condition of conditions) await agree(t, `select count(*), count(x) from ${table} where ${condition}`)
    await agree(t, `select min(x), max(x) from ${table}`)
    for (const order of ['', 'desc nulls last']) await agree(t, `select x from ${table} order by x ${order} limit 3`)
    await rows(`optimize table ${table}`)
    await agree(t, `table ${table}`)
  })
}

await t.test('filters, sums, groups and sorts need no fallback', async (t) => {
  await rows('set max_fallback_rows = 0')
  t.teardown(() => rows('reset max_fallback_rows'))
  for (const [table, value] of Object.entries({
    one_scale: 'g % 7 * 1.25',
    two_scales: 'case when g % 7 < 3 then g % 7 else g % 7 * 1.25 end',
    beyond_decimals: 'case when g % 7 = 0 then 1e40 else g % 7 / 3.0 end',
  })) {
    await rows('reset max_fallback_rows')
    await agree(t, `create table ${table} as select g, ${value} as x from generate_series(1, 50) g`)
    await rows('set max_fallback_rows = 0')
    await agree(t, `select sum(x), avg(x), min(x), max(x) from ${table} where x > 1`)
    await agree(t, `select x, count(*) from ${table} group by x`)
    await agree(t, `select g, x from ${table} order by x desc, g limit 9`)
    await rows('reset max_fallback_rows')
    await agree(t, `delete from ${table} where g = 1`)
    await rows(`optimize table ${table}`)
    await agree(t, `table ${table}`)
  }
})

await t.test('a zero keeps its sign', async (t) => {
  const zero = `(case g % 3 when 0 then '-0' when 1 then '0' else (g % 900)::text end)`
  const select = `select g, ${zero}::float8 as d, ${zero}::float4 as r, array[${zero}::float8] as a, '-0'::float8 as only_negative,
    (case when g < 2000 then '0' else '-0' end)::float8 as late from generate_series(1, 5000) g`
  for (const [i, layout] of ['', 'sorted by (d, r)', 'partitioned by (late)'].entries()) {
    await agree(t, `create table zeros${i} as ${select}`, `create table zeros${i} ${layout} as ${select}`)
    const signs = `select d::text, r::text, a::text, only_negative::text, late::text, count(*) from zeros${i}
      where d = 0 group by 1, 2, 3, 4, 5`
    await agree(t, signs)
    await rows(`alter table zeros${i} set cached`)
    await agree(t, `${signs} having count(*) > 0`)
  }
})
