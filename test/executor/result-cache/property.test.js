// Whatever happens between them, queries give the same answers with the caches and file skipping on and off.
import t from 'tap'
import { seeded } from '../../engine/dialect/signatures/samples.js'
import { outcomeOf, rowsOf, startCaching } from './harness.js'
import { FAILING, insertion, SET_UP, SPLIT, WHOLE } from './statements.js'

t.setTimeout(600_000)

const SEED = Number(process.env.SEED ?? 1)
const STEPS = Number(process.env.STEPS ?? 40)
const QUERIES = [...SPLIT, ...WHOLE, ...FAILING]
const ON_EXTRA = 'select extra, count(*) from facts group by 1 order by 1'
const SKIPPING = [
  'select count(*), count(k), min(price), max(id), max(day) from facts where id >= 100',
  "select count(*), sum(id) from facts where tag = 'a'",
  'select id, at from facts order by id desc limit 3',
]

const { cached, plain, counting, connect } = await startCaching(t)
await plain.query(`${SET_UP}; ${insertion(0, 100)}; alter table facts add column extra int4`)
await plain.query('create role ann; create role bob; grant select on facts, kinds to ann, bob')
await plain.query('create policy some_rows on facts using (true)')
await plain.query('create index on facts (tag); alter table facts set cached')
await plain.query('set file_skipping = off')
await cached.query('set data_cache = on')

const { below, pick } = seeded(SEED)
let rows = 100
let isSwapped = false

function append() {
  const count = 1 + below(20)
  rows += count
  const sql = insertion(rows - count, count, pick([1, 1, 1, 1000]))
  return isSwapped ? sql.replace('rate, big', 'big, rate') : sql
}

function swapNames() {
  isSwapped = !isSwapped
  return ['rate to swap', 'big to rate', 'swap to big'].map((names) => `alter table facts rename ${names}`).join(';')
}

const CHANGES = [
  append,
  append,
  append,
  () => `delete from facts where id = ${below(rows)}`,
  () => `update facts set price = price + 1, extra = ${below(3)} where id % 23 = ${below(23)}`,
  () => `update kinds set weight = ${below(9)} where k = ${below(3)}`,
  () => 'optimize table facts',
  () => 'alter table facts set cached',
  () => 'alter table facts drop column extra; alter table facts add column extra int4',
  swapNames,
  () => `alter table facts set partitioned by (${pick(['k', 'tag', 'bucket(3, id)'])})`,
  () => `alter table facts ${pick(['enable', 'enable', 'disable'])} row level security`,
  () => `alter policy some_rows on facts using (${pick(POLICIES)})`,
]

const POLICIES = [
  'k <> 1',
  "flag = (current_user = 'ann')",
  "id % 3 = current_setting('my.tenant')::int",
  'k in (select k from kinds where weight > 1)',
]

const SETTINGS = [
  () => `set timezone = '${pick(['UTC', 'Europe/Paris', 'Pacific/Chatham'])}'`,
  () => `set datestyle = '${pick(['ISO', 'German'])}'`,
  () => `set my.tenant = ${below(3)}`,
  () => `set role ${pick(['ann', 'bob', 'none'])}`,
  () => `set role ${pick(['ann', 'bob'])}`,
]

/** Every kind of event has its turn before any has a second, so that no seed leaves one out. */
function* events() {
  for (;;) {
    const left = [...CHANGES, ...SETTINGS]
    while (left.length > 0) yield left.splice(below(left.length), 1)[0]
  }
}

t.test(`seed ${SEED}`, async (t) => {
  const both = (sql) => Promise.all([cached, plain].map((client) => client.query(sql)))
  await both('set my.tenant = 0')
  const writer = await connect()
  await writer.query('alter table facts enable row level security')
  const dashboard = [ON_EXTRA, ...Array.from({ length: 4 }, () => pick(SPLIT))]
  const { hits, reused } = await counting(async () => {
    const kinds = events()
    for (let step = 0; step < STEPS; step++) {
      const kind = kinds.next().value
      const event = kind()
      await (CHANGES.includes(kind) ? writer.query(event) : both(event))
      const chosen = [pick(dashboard), pick(dashboard), pick(dashboard), pick(QUERIES), pick(SKIPPING)]
      for (const sql of chosen) {
        const [actual, expected] = await Promise.all([cached, plain].map((client) => outcomeOf(client, sql)))
        // A policy may hide every row that would fail.
        const mayFail = FAILING.includes(sql) && expected.code === '22012'
        if (expected.code && !mayFail) t.fail(`step ${step} fails without the caches: ${sql}`, expected)
        t.strictSame(actual, expected, `step ${step}: ${sql}`, { event })
      }
    }
  })
  t.ok(hits >= STEPS / 4, `${hits} whole results were reused`)
  t.ok(reused >= STEPS, `${reused} partial results were reused`)
  const [[copies]] = await rowsOf(writer, "select hits from sys.caches where name = 'data'")
  t.ok(copies >= STEPS, `${copies} files were read from copies`)
})
