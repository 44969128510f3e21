import fs from 'node:fs'
import t from 'tap'
import { dice, newFolder } from '../../lake/table/harness.js'
import { startTestGateway } from '../../support/gateway.js'

t.setTimeout(300_000)

const [warehouse, folder] = [newFolder(), newFolder()]
const gateway = await startTestGateway(t, { warehouse, cache: { folder } })
const [skipping, plain, caching] = [
  await gateway.connect({ options: '-c query_cache=off', types: { getTypeParser: () => String } }),
  await gateway.connect({ options: '-c query_cache=off -c file_skipping=off', types: { getTypeParser: () => String } }),
  await gateway.connect({ options: '-c query_cache_split_size=1', types: { getTypeParser: () => String } }),
]
const rows = async (text, client = skipping) => (await client.query({ text, rowMode: 'array' })).rows

const { below, pick, times } = dice(9)
const FILES = 14
const LONG = 'a prefix longer than any bound '

/** For each column, the literal for a number. */
const COLUMNS = {
  n: (i) => `${i - 20}`,
  big: (i) => `${i * 1e10}`,
  price: (i) => `${(i - 30) / 4}`,
  x: (i) => `'${i % 37 === 5 ? 'NaN' : i === 40 ? '-0' : (i - 40) / 2}'::float8`,
  day: (i) => `date '1969-11-01' + ${i}`,
  at: (i) => `timestamptz '1969-12-31 23:59:59.999950Z' + interval '${i} microseconds'`,
  label: (i) => `'${i % 2 ? LONG : ''}${String(i).padStart(3, '0')}é'`,
  key: (i) => `md5('${i}')::uuid`,
}
const NAMES = Object.keys(COLUMNS)
const TYPES = 'n int, big bigint, price numeric(9,2), x float8, day date, at timestamptz, label text, key uuid'

/** Files overlap a little. In some a column has nulls, and in some nothing else. */
function fileRows(part) {
  const nullsOf = Object.fromEntries(NAMES.map((name) => [name, pick([0, 0, 0, 0, 2, 6])]))
  const cell = (name) => (below(6) < nullsOf[name] ? 'null' : COLUMNS[name](part * 8 + below(11)))
  return times(6, (i) => `(${part * 6 + i}, ${part}, ${NAMES.map(cell)})`)
}

await skipping.query(`
  create table facts (id int, part int, ${TYPES}) partitioned by (part);
  insert into facts values ${times(FILES, fileRows).flat()};
  create table few (id int, ${TYPES});
  insert into few values ${times(12, (id) => `(${id}, ${NAMES.map((name) => (below(8) ? COLUMNS[name](below(120)) : 'null'))})`)}`)
await skipping.query('delete from facts where id in (0, 40, 83)')
await skipping.query('alter table facts alter part type bigint')
await skipping.query('create index lookup on facts (n, big, day, at, label, key, price)')

function condition(depth = 2) {
  const name = pick(NAMES)
  const value = () => (below(15) ? COLUMNS[name](below(120)) : 'null')
  const leaves = [
    () => `${name} ${pick(['<', '<=', '>', '>=', '<>', '='])} ${value()}`,
    () => `${name} ${pick(['in', 'not in'])} (${times(3, value)})`,
    () => `${name} is ${pick(['', 'not'])} null`,
    () => `part ${pick(['<', '>=', '<>'])} ${below(FILES)}`,
    () => `part ${pick(['in', 'not in'])} (${times(4, () => below(FILES))})`,
    () => `label ${pick(['like', 'not like'])} '${pick(['0', '0_2', LONG])}%'`,
    () => 'id % 2 = 0',
  ]
  if (depth === 0 || below(2)) return pick(leaves)()
  return below(4)
    ? `(${condition(depth - 1)} ${pick(['and', 'or'])} ${condition(depth - 1)})`
    : `not (${condition(depth - 1)})`
}

const where = () => (below(4) ? `where ${condition()}` : '')

const QUERIES = {
  aggregates() {
    const call = () => pick(['count(*)', `${pick(['count', 'min', 'max'])}(${pick([...NAMES.slice(0, -1), 'part'])})`])
    return `select ${times(1 + below(2), call)} from facts ${where()}`
  },
  limits() {
    const order = `${pick(NAMES)} ${pick(['asc', 'desc'])} ${pick(['', 'nulls first', 'nulls last'])}`
    return `select id from facts ${where()} order by ${order}, id limit ${below(14)} offset ${pick([0, 0, 7])}`
  },
  joins() {
    const [name, few] = [pick(NAMES), `(select * from few where id ${pick(['<', '>', '='])} ${below(12)}) s`]
    return pick([
      `select f.id, s.id from facts f ${pick(['', 'left', 'right', 'full'])} join ${few} on f.${name} = s.${name} order by 1, 2`,
      `select f.id, s.id from facts f, ${few} where f.part = s.id order by 1, 2`,
      `select id from facts where ${name} ${pick(['in', 'not in'])} (select ${name} from ${few}) order by 1`,
    ])
  },
  indexes() {
    const name = pick(NAMES)
    const equal = () => `${name} = ${COLUMNS[name](below(120))}`
    return `select id from facts where (${times(1 + below(6), equal).join(' or ')}) ${pick(['', `or ${condition(0)}`, `and ${condition(0)}`])} order by 1`
  },
}

for (const [kind, make] of Object.entries(QUERIES)) {
  t.test(`skipping changes no result: ${kind}`, async (t) => {
    for (const text of times(50, make)) {
      const expected = await rows(text, plain)
      t.strictSame(await rows(text), expected, text)
      t.strictSame(await rows(text, caching), expected, `with the query cache: ${text}`)
    }
  })
}

t.test('an aggregate and a subquery of its filter are both answered from metadata', async (t) => {
  const text = 'select count(*) from facts where part >= 8 or id < (select count(*) from few)'
  t.same(await rows(text), [[46]])
})

/** Runs a query while only the files of these partitions are there. */
async function withOnly(table, parts, text) {
  const all = await rows(`select (partition).part, file_path from "${table}$data_files"`)
  const hidden = all
    .filter(([part]) => !parts.includes(Number(part)))
    .map(([, uri]) => decodeURI(new URL(uri).pathname))
  const contents = hidden.map((file) => fs.readFileSync(file))
  for (const file of hidden) fs.truncateSync(file, 0)
  return rows(text).finally(() => hidden.map((file, i) => fs.writeFileSync(file, contents[i])))
}

t.test('skipped files are not read', async (t) => {
  await skipping.query(`
    create table sorted (part int, id int, code text) partitioned by (part);
    insert into sorted select i / 100, i, md5(i::text) from generate_series(0, 1199) i`)
  t.same(await withOnly('sorted', [], 'select count(*), min(id), max(id), count(code) from sorted'), [
    [1200, 0, 1199, 1200],
  ])
  t.same(await withOnly('sorted', [2], 'select count(*), max(id) from sorted where id >= 250'), [[950, 1199]])
  t.same(await withOnly('sorted', [11], 'select id from sorted order by id desc limit 1 offset 1'), [[1198]])
  t.same(await withOnly('sorted', [0], 'select count(*) from sorted join few using (id) where few.id < 5'), [[5]])
  await t.rejects(withOnly('sorted', [], 'select max(code) from sorted'), 'text bounds may be cut short')
})

t.test('a varchar column rules out files as text does', async (t) => {
  await skipping.query(`
    create table coded (part int, code varchar(5)) partitioned by (part);
    insert into coded values (0, 'apple'), (1, 'fig'), (2, 'plum')`)
  for (const test of ["= 'fig'", "in ('fig', 'kiwi')", "like 'f%'", "between 'b' and 'g'"]) {
    t.same(await withOnly('coded', [1], `select code from coded where code ${test}`), [['fig']], test)
  }
})

t.test('a condition on a key rules out files below DISTINCT, UNION and windows', async (t) => {
  for (const query of [
    'select distinct code from coded',
    'select code from coded union select code from coded',
    'select distinct on (code) code, part from coded order by code, part',
    'select * from (select *, row_number() over (partition by code order by part) n from coded) w where n = 1',
  ]) {
    t.same(await withOnly('coded', [1], `select code from (${query}) q where code = 'fig'`), [['fig']], query)
  }
})

t.test('an index finds the one file, until it is dropped', async (t) => {
  const LOOKUP = "select id from sorted where code = md5('777')"
  const scanned = async () => {
    await skipping.query(`set scan_bytes_limit = ${Math.floor((await rows('show table stats sorted'))[0][2] / 6)}`)
    return rows(LOOKUP).finally(() => skipping.query('reset scan_bytes_limit'))
  }
  await t.rejects(scanned(), { code: '54000' })
  await skipping.query('create index by_code on sorted (code)')
  t.same(await scanned(), [[777]])
  await skipping.query('drop index by_code')
  await t.rejects(scanned(), { code: '54000' })
})

t.test('a damaged or missing filter rules nothing out', async (t) => {
  const entries = () => fs.readdirSync(`${folder}/objects-1`).map((name) => `${folder}/objects-1/${name}`)
  const before = entries()
  await skipping.query('create index on sorted (id)')
  for (const entry of entries().filter((one) => !before.includes(one))) fs.writeFileSync(entry, Buffer.alloc(64))
  await skipping.query("insert into sorted values (99, 5, 'new')")
  t.same(await rows('select part from sorted where id in (5, 1100) order by 1'), [[0], [11], [99]])
})
