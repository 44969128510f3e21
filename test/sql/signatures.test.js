// Every entry of the signature table against PostgreSQL. SIGNATURE_SEEDS=2,3,4 makes a long run with those seeds, and
// SIGNATURE_FILTER is a regular expression for the signatures to test.
import t from 'tap'
import { AGGREGATES, FUNCTIONS, SET_FUNCTIONS } from '../../dist/duckdb/signatures/index.js'
import { startWorkers } from '../../dist/workers/index.js'
import { openMirror } from '../mirror/harness.js'
import { expressionsFor } from './signatures/cases.js'
import { Comparison } from './signatures/compare.js'
import { SHAPES } from './signatures/engines.js'
import { createSamples, openPostgres, seeded } from './signatures/samples.js'

const { SIGNATURE_SEEDS, SIGNATURE_FILTER = '' } = process.env
const RUN = SIGNATURE_SEEDS
  ? { seeds: SIGNATURE_SEEDS.split(',').map(Number), rows: 200, breadth: 3, errorsOfAKind: 3 }
  : { seeds: [1], rows: 64, breadth: 1, errorsOfAKind: 1 }
const ZONES = ['America/New_York', 'Australia/Lord_Howe', 'America/Sao_Paulo', '<+05:45>-05:45']

const WINDOW_ONLY = /^(row_number|rank|dense_rank|percent_rank|cume_dist|ntile|lag|lead|\w+(?<!any)_value)\(/
const WINDOW = 'over (partition by grp order by id rows 2 preceding)'

const chosen = (table) => Object.keys(table).filter((signature) => new RegExp(SIGNATURE_FILTER).test(signature))
const isAggregate = (signature) => Object.hasOwn(AGGREGATES, signature) || signature === 'mean'

if (SIGNATURE_SEEDS) t.setTimeout(0)
const [postgres, workers, { mirror, publish }] = await Promise.all([openPostgres(), startWorkers(), openMirror()])
t.teardown(() => Promise.all([postgres.close(), workers.close(), mirror.close()]))

for (const seed of RUN.seeds) {
  await t.test(`seed ${seed}`, { timeout: 0 }, async (t) => {
    const rng = seeded(seed)
    const samples = await createSamples(postgres, rng, RUN.rows)
    publish({ tables: [samples.definition] })
    const world = { ...RUN, postgres, workers, mirror, samples }
    const comparison = new Comparison(world)
    const casesOf = (signatures, shape) =>
      signatures.flatMap((signature) => {
        const options = { ...RUN, pools: samples.pools, rng, isAggregate: isAggregate(signature) }
        return [...new Set(expressionsFor(signature, options))].map((sql) => ({ signature, sql, shape }))
      })
    const inZone = async (timezone) => {
      world.timezone = timezone
      await postgres.exec(`set timezone = '${timezone}'`)
    }

    const all = [FUNCTIONS, AGGREGATES, SET_FUNCTIONS].flatMap(chosen)
    const scalars = chosen(FUNCTIONS).filter((signature) => !isAggregate(signature))
    const aggregates = all.filter(isAggregate)
    await inZone('UTC')
    await comparison.check(casesOf(scalars, SHAPES.scalar), true)
    await comparison.check(casesOf(chosen(SET_FUNCTIONS), SHAPES.scalar), false)
    await comparison.check(
      casesOf(
        aggregates.filter((signature) => !WINDOW_ONLY.test(signature)),
        SHAPES.aggregate,
      ),
      true,
    )
    const windowed = casesOf(aggregates, SHAPES.window).filter(({ sql }) => !sql.includes('order by'))
    await comparison.check(
      windowed.map((item) => ({ ...item, sql: `${item.sql} ${WINDOW}` })),
      true,
    )

    const zoned = scalars.filter(
      (signature) => /timestamptz|^to_timestamp/.test(signature) && !/^(any|all|[<>]=|<>|>)/.test(signature),
    )
    for (const timezone of SIGNATURE_SEEDS ? ZONES : ZONES.slice(0, 1)) {
      await inZone(timezone)
      await comparison.check(casesOf(zoned, SHAPES.scalar), true)
    }

    t.equal(comparison.differences.length, 0, 'the engine answers as PostgreSQL does', {
      differences: comparison.differences,
    })
    t.same(
      all.filter((signature) => !comparison.computed.has(signature)),
      [],
      'the engine computed every entry',
    )
  })
}
