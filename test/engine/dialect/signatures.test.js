// Every entry of the signature table against PostgreSQL. SIGNATURE_SEEDS=2,3,4 makes a long run with those seeds, and
// SIGNATURE_FILTER is a regular expression for the signatures to test.
import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { AGGREGATES, FUNCTIONS, SET_FUNCTIONS } from '../../../dist/engine/dialect/signatures/index.js'
import { startWorkers } from '../../../dist/engine/workers/index.js'
import { openEmbeddedPostgres } from '../../postgres/embedded/harness.js'
import { expressionsFor } from './signatures/cases.js'
import { Comparison } from './signatures/compare.js'
import { SHAPES } from './signatures/engines.js'
import { lettersThatDiffer, zonesThatDiffer } from './signatures/libraries.js'
import { createSamples, openPostgres, seeded } from './signatures/samples.js'

const { SIGNATURE_SEEDS, SIGNATURE_FILTER = '' } = process.env

const ZONES = ['America/New_York', 'Australia/Lord_Howe', 'America/Sao_Paulo', '<+05:45>-05:45']
const SHORT = { rows: 64, randomValues: 5, breadth: 1, constants: 8, errorsOfAKind: 1, zones: ZONES.slice(0, 1) }
const LONG = { rows: 160, randomValues: 30, breadth: 3, constants: 80, errorsOfAKind: 3, zones: ZONES }

const WINDOW_ONLY = /^(row_number|rank|dense_rank|percent_rank|cume_dist|ntile|lag|lead|(first|last|nth)_value)\(/
const WINDOW = 'over (partition by grp order by id rows 2 preceding)'

// The comparisons of a pair of types share their conversions, so two of them stand for all.
const ZONED = /^(?!any|all|nullif|distinct|<=|<>|>).*timestamptz|^to_timestamp/

// It takes a table with a primary key, as in keys.test.js.
const NEEDS_KEY = 'sole value'

const chosen = (table) =>
  Object.keys(table).filter((signature) => signature !== NEEDS_KEY && new RegExp(SIGNATURE_FILTER).test(signature))
const isAggregate = (signature) => Object.hasOwn(AGGREGATES, signature) || signature === 'mean'

const ALL = [FUNCTIONS, AGGREGATES, SET_FUNCTIONS].flatMap(chosen)
const SCALARS = chosen(FUNCTIONS).filter((signature) => !isAggregate(signature))

t.setTimeout(SIGNATURE_SEEDS ? 0 : 600_000)
const [postgres, workers, { embedded, publish }] = await Promise.all([
  openPostgres(),
  startWorkers(),
  openEmbeddedPostgres(),
])
t.teardown(() => Promise.all([postgres.close(), workers.close(), embedded.close()]))

async function compareAll(run) {
  const samples = await createSamples(postgres, run)
  publish({ tables: [samples.definition] })
  const comparison = new Comparison({ ...run, postgres, workers, embedded, samples })
  const casesOf = (signatures, shape) =>
    signatures.flatMap((signature) =>
      expressionsFor(signature, isAggregate(signature), { ...run, pools: samples.pools }).map((sql) => ({
        signature,
        sql,
        shape,
      })),
    )
  const aggregates = ALL.filter(isAggregate)
  const grouped = aggregates.filter((signature) => !WINDOW_ONLY.test(signature))
  const windowed = casesOf(aggregates, SHAPES.window)
    .filter(({ sql }) => !/order by|distinct/.test(sql))
    .map((item) => ({ ...item, sql: `${item.sql} ${WINDOW}` }))

  await comparison.useZone('UTC')
  await comparison.check(casesOf(SCALARS, SHAPES.scalar))
  await comparison.check(casesOf(grouped, SHAPES.aggregate))
  await comparison.check(windowed)
  // Side by side, sets would be padded to one length.
  for (const item of casesOf(chosen(SET_FUNCTIONS), SHAPES.scalar)) await comparison.check([item])
  const zoned = SCALARS.filter((signature) => ZONED.test(signature))
  for (const zone of run.zones) {
    await comparison.useZone(zone)
    await comparison.check(casesOf(zoned, SHAPES.scalar))
  }
  return comparison
}

for (const seed of SIGNATURE_SEEDS ? SIGNATURE_SEEDS.split(',') : [1]) {
  await t.test(`the table, with seed ${seed}`, { timeout: 0 }, async (t) => {
    const run = { ...(SIGNATURE_SEEDS ? LONG : SHORT), rng: seeded(Number(seed)) }
    const comparison = await compareAll(run)
    const unused = ALL.filter((signature) => !comparison.computed.has(signature))
    t.same(comparison.differences, [], 'the engine answers as PostgreSQL does')
    t.same(unused, [], 'the engine computed every entry')
    const { onlyErrors, cases } = comparison
    t.ok(onlyErrors.length <= Math.max(cases / 50, run.constants * 2), 'few cases fail for every row', { onlyErrors })
  })
}

await t.test('the two agree on the data that the table trusts', async (t) => {
  t.same(await lettersThatDiffer(postgres), [], 'the case of letters')
  t.same(await zonesThatDiffer(postgres), [], 'the offsets of time zones')
})

t.test('the manual lists the table as it is', async (t) => {
  const script = fileURLToPath(new URL('../../../scripts/list-functions.js', import.meta.url))
  t.match(spawnSync(process.execPath, [script, '--check'], { encoding: 'utf8' }), { status: 0, stderr: /^$/ })
})
