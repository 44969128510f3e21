// The differential test of test/engine/dialect/signatures, over Trino's table and through a gateway.
import assert from 'node:assert/strict'
import { AGGREGATES, FUNCTIONS, UNFRAMED } from '../../dist/executor/trino/signatures/index.js'
import { defer } from '../../scripts/harness/cleanup.js'
import { expressionsFor } from '../../test/engine/dialect/signatures/cases.js'
import { Comparison } from '../../test/engine/dialect/signatures/compare.js'
import { SHAPES, signaturesIn } from '../../test/engine/dialect/signatures/engines.js'
import { createSamples, openPostgres, seeded } from '../../test/engine/dialect/signatures/samples.js'
import { caller, openEmbeddedPostgres } from '../../test/postgres/embedded/harness.js'
import { isAllInTrino, openSession } from './session.js'

const RUN = { rows: 64, randomValues: 5, breadth: 1, constants: 30, errorsOfAKind: 1 }
const WINDOW = 'over (partition by grp order by id rows 2 preceding)'
const UNSTORED = /^(array|composite|interval|time)$/
const MOMENT = /^(date|timestamp)/

/** Trino takes these only with constants. */
const OWN_CASES = {
  'any =(timestamp,timestamp)': ["timestamp_0 in ('2000-01-01', '2020-02-29 12:00:00.123456')"],
  'all <>(timestamp,timestamp)': ["timestamp_0 not in ('2000-01-01', '2020-02-29 12:00:00.123456')"],
  'substring(text,int4)': ['substring(text_0 from 1)', 'substring(text_0 from 3)'],
  'substring(text,int4,int4)': ['substring(text_0 from 2 for 3)', 'substring(text_0 from 9 for 0)'],
  'substr(text,int4)': ['substr(text_0, 2)', 'substr(text_0, 1000000000)'],
  'substr(text,int4,int4)': ['substr(text_0, 1, 1)', 'substr(text_0, 2, 1000000000)'],
}

/** For the comparisons in which one side has to be a constant. */
const CONSTANTS = { date: "date '1970-01-01'", timestamp: "timestamp '2000-01-01'", name: "name 'hello'" }

function ownCases(signature) {
  const [, operator, left, right] = /^([<=>]+)\((\w+),(\w+)\)$/.exec(signature) ?? []
  return [
    OWN_CASES[signature] ?? [],
    CONSTANTS[right] ? `${left}_0 ${operator} ${CONSTANTS[right]}` : [],
    CONSTANTS[left] ? `${CONSTANTS[left]} ${operator} ${right}_0` : [],
  ].flat()
}

/** Iceberg has no infinite dates, so PostgreSQL's copy loses them too. Returns the names of the columns left out. */
async function copySamples(postgres, { columns }, { client }) {
  const stored = columns.filter(({ type }) => !UNSTORED.test(type.kind))
  for (const { name } of stored.filter(({ type }) => MOMENT.test(type.kind))) {
    await postgres.exec(`update samples set ${name} = null where not isfinite(${name})`)
  }
  const declared = ({ kind, precision, scale }) => (precision ? `${kind}(${precision},${scale})` : kind)
  const literals = stored.map(({ name }) => `quote_nullable(${name})`)
  const { rows } = await postgres.query(`select ${literals} from samples`, [], { rowMode: 'array' })
  await client.query(`create table samples (${stored.map(({ name, type }) => `${name} ${declared(type)}`)})`)
  await client.query(`insert into samples values ${rows.map((row) => `(${row})`)}`)
  return new Set(columns.filter((column) => !stored.includes(column)).map(({ name }) => name))
}

const queryOf = (expressions, { key, tail }, keys = [0]) =>
  `select ${key}, ${expressions} from samples where ${key} in (${keys}) ${tail}`

async function prepare({ embedded, session }, expressions, shape) {
  if (!isAllInTrino(await session.explain(queryOf(expressions, shape)))) return undefined
  const { plan } = await embedded.analyse(`select ${expressions} from samples ${shape.tail}`, [], caller())
  async function run(keys) {
    const rows = await session.rows(queryOf(expressions, shape, keys))
    const textsOf = (key, i) => rows.filter(([own]) => Number(own) === key).map((row) => row[i + 1])
    return { handed: new Map(), textsOf }
  }
  return { run, signatures: signaturesIn(plan), types: plan.projections.map(({ column }) => column.type) }
}

export async function compareSignatures(address) {
  const [postgres, { embedded, publish }] = await Promise.all([openPostgres(), openEmbeddedPostgres()])
  defer(() => Promise.all([postgres.close(), embedded.close()]))
  const run = { ...RUN, rng: seeded(1) }
  const [samples, session] = [await createSamples(postgres, run), await openSession(address, 'trino')]
  publish({ tables: [samples.definition] })
  const absent = await copySamples(postgres, samples.definition, session)
  const comparison = new Comparison({ ...run, postgres, embedded, samples, session }, prepare)
  await comparison.useZone('UTC')

  /** Only the cases that Trino is given. One that it declines would keep a whole batch from it. */
  async function check(signatures, shape, suffix = '') {
    const cases = []
    for (const signature of signatures) {
      const derived = expressionsFor(signature, shape !== SHAPES.scalar, { ...run, pools: samples.pools })
      for (const sql of [...derived, ...ownCases(signature)].map((text) => text + suffix)) {
        if (sql.match(/\w+/g).some((word) => absent.has(word))) continue
        const plan = await session.explain(queryOf([sql], shape)).catch(() => '')
        if (isAllInTrino(plan)) cases.push({ signature, sql, shape })
      }
    }
    await comparison.check(cases)
  }
  const [scalars, aggregates] = [Object.keys(FUNCTIONS), Object.keys(AGGREGATES)]
  const grouped = aggregates.filter((one) => !(one in UNFRAMED) && !one.includes('_value'))
  await check(scalars, SHAPES.scalar)
  await check(grouped, SHAPES.aggregate)
  await check(aggregates, SHAPES.window, ` ${WINDOW}`)

  const untested = [...scalars, ...aggregates].filter((signature) => !comparison.computed.has(signature))
  assert.deepEqual(session.notices, [], 'nothing ran locally instead')
  const faults = [...comparison.differences, ...untested.map((signature) => `${signature} was never computed by Trino`)]
  assert.ok(faults.length === 0, faults.join('\n'))
}
