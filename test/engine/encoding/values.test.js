// Each value goes from PostgreSQL's binary form to a Datum, to a literal, to a vector and back to bytes, which must
// be PostgreSQL's.
import t from 'tap'
import { arrayOf, TYPES } from '../../../dist/common/types/index.js'
import { literalSql, postgresCallSql } from '../../../dist/engine/dialect/index.js'
import { decodeBinary, fieldsOf } from '../../../dist/engine/encoding/index.js'
import { printed, startTestWorkers } from '../workers/harness.js'
import { quote, sameResults, startOracle } from './oracle.js'
import { between, decimal, many, pick, SCALAR_NAMES, samplesOf, words } from './samples.js'

const [postgres, engine] = await Promise.all([startOracle(t), startTestWorkers(t)])

const selectAll = (values) => `SELECT v FROM (VALUES ${values.map((value) => `(${value})`).join(', ')}) AS t(v)`
const constants = (type, texts) => texts.map((text) => `${quote(text)}::${type.sql}`)

/** The same values as a query for each side. */
async function caseOf(type, inputs) {
  const theirs = selectAll(inputs)
  const datums = fieldsOf(await postgres.batch(theirs, 'binary')).map(([field]) => decodeBinary(field, type))
  return { type, inputs, theirs, ours: selectAll(datums.map((datum) => literalSql(datum, type))) }
}

const scalarCase = (name, count) => caseOf(TYPES[name], constants(TYPES[name], samplesOf(name, count)))

async function compare(t, { type, inputs, theirs, ours }, options, name) {
  const wanted = printed(await postgres.batch(theirs, options.format), options.format)
  sameResults(t, inputs, await engine.rows(ours, [type], options), wanted, name)
}

async function compareAllWays(t, subject, name = subject.type.name) {
  const { type, ours } = subject
  await compare(t, subject, { format: 'text' }, `${name} as text`)
  await compare(t, subject, { format: 'binary' }, `${name} in binary`)
  const bridged = { ...subject, ours: `SELECT ${postgresCallSql(0, ['v'], type)} FROM (${ours})` }
  const echo = { calls: [{ arguments: [type], result: type }], callPostgres: async (_, rows) => [rows] }
  await compare(t, bridged, echo, `${name} through a call to PostgreSQL`)
}

async function compareUnder(t, subject, settings) {
  const names = { extraFloatDigits: 'extra_float_digits', byteaOutput: 'bytea_output' }
  const output = {}
  for (const [key, value] of Object.entries(settings)) {
    const [[shown]] = printed(await postgres.batch(`SELECT set_config('${names[key] ?? key}', '${value}', false)`))
    output[key] = typeof value === 'number' ? value : shown
  }
  if (output.timeZone) output.zoneFile = postgres.zoneFile(output.timeZone)
  await compare(t, subject, { output }, `${subject.type.name} under ${Object.values(settings).join(' and ')}`)
}

t.beforeEach(async () => {
  await postgres.batch('RESET ALL')
  await postgres.batch("SET TimeZone = 'UTC'")
})

t.test('scalars', async (t) => {
  for (const name of SCALAR_NAMES)
    await compareAllWays(t, await scalarCase(name, name.startsWith('float') ? 1500 : 150))
})

t.test('arrays', async (t) => {
  for (const name of SCALAR_NAMES) {
    const type = arrayOf(name)
    const elements = constants(type.element, samplesOf(name, 10))
    const lists = [elements, ...many(10, () => many(between(0, 4), () => pick(elements)))]
    const arrays = lists.map((list) => `ARRAY[${list.join(', ')}]::${type.sql}`)
    await compareAllWays(t, await caseOf(type, [...arrays, `NULL::${type.sql}`]))
  }
  await compareAllWays(t, await caseOf(arrayOf('text'), ["'{}'::text[]"]), 'no elements at all')
})

async function createComposite(name, types) {
  await postgres.batch(`CREATE TYPE ${name} AS (${types.map((type, i) => `c${i} ${type.sql}`).join(', ')})`)
  const [[oid, arrayOid]] = printed(await postgres.batch(`SELECT oid, typarray FROM pg_type WHERE typname = '${name}'`))
  const fields = types.map((type, i) => ({ name: `c${i}`, type, typmod: -1 }))
  const type = { oid: Number(oid), name: `public.${name}`, sql: name, fields }
  return [type, { oid: Number(arrayOid), name: `public._${name}`, sql: `${name}[]`, element: type }]
}

t.test('composites', async (t) => {
  const scalars = SCALAR_NAMES.map((name) => TYPES[name])
  const [flat, flats] = await createComposite('flat', scalars)
  const [nested] = await createComposite('nested', [flat, flats, arrayOf('text')])
  const members = scalars.map((type) => constants(type, samplesOf(type.name, 5)))
  const rows = [...many(20, () => `ROW(${members.map(pick).join(', ')})::flat`), 'NULL::flat']
  await compareAllWays(t, await caseOf(flat, rows))
  const outer = rows.slice(-6).map((row) => `ROW(${row}, ARRAY[${pick(rows)}, ${row}], '{"a\\"b",NULL}')::nested`)
  await compareAllWays(t, await caseOf(nested, [...outer, "ROW(NULL, '{}', NULL)::nested", 'NULL::nested']))
})

t.test('a numeric in each form that the engine has for it', async (t) => {
  const decimals = [
    [4, 0],
    [4, 4],
    [9, 2],
    [18, 0],
    [18, 5],
    [18, 18],
    [38, 0],
    [38, 9],
    [38, 38],
  ].map(([width, scale]) => [`DECIMAL(${width},${scale})`, many(60, () => decimal(width - scale, scale))])
  const integers = Object.entries({ TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64, HUGEINT: 128 }).flatMap(
    ([name, bits]) => {
      const powers = many(bits - 1, (_, i) => 1n << BigInt(i + 1))
      return [
        [name, powers.flatMap((power) => [power - 1n, -power])],
        [`U${name}`, powers.flatMap((power) => [power, 2n * power - 1n])],
      ]
    },
  )
  for (const [form, values] of [...decimals, ...integers]) {
    const inputs = constants(TYPES.numeric, values.map(String))
    const ours = selectAll(values.map((value) => `'${value}'::${form}`))
    await compareAllWays(t, { type: TYPES.numeric, inputs, theirs: selectAll(inputs), ours }, form)
  }
})

t.test('DateStyle', async (t) => {
  for (const name of ['date', 'timestamp', 'timestamptz']) {
    const subject = await scalarCase(name, 40)
    for (const style of words('ISO SQL Postgres German')) {
      for (const order of words('MDY DMY YMD')) {
        await compareUnder(t, subject, { dateStyle: `${style}, ${order}`, timeZone: 'Europe/Amsterdam' })
      }
    }
  }
})

t.test('dates that recur', async (t) => {
  const days = many(3000, () => between(-20, 20) + 4096 * pick([0, 0, 1, -200]))
  const ours = `SELECT date '1970-01-01' + d FROM unnest(ARRAY[${days}]) AS t(d)`
  await compare(t, { type: TYPES.date, inputs: days, ours, theirs: ours }, {}, 'are written alike each time')
})

const ZONES = words(`UTC GMT America/New_York Europe/Dublin Australia/Lord_Howe Africa/Monrovia Africa/Casablanca
  Asia/Kathmandu Pacific/Apia America/Nuuk Asia/Jerusalem America/Santiago Antarctica/Troll Etc/GMT+5 EST5EDT
  5.5 -3 UTC+3 +05:30 <+0330>-3:30 AAA3BBB ABCDEFGHIJKLM-1 CET-1CEST,M3.5.0,M10.5.0/3
  AAA-10BBB-10:30,J300/-1,59/26`)

t.test('TimeZone', async (t) => {
  const subject = await scalarCase('timestamptz', 100)
  // Whole hours on both sides of the changes in spring and autumn, in a year past those that the zone files list.
  const hours = [
    [1600, 2300],
    [6550, 7450],
  ].flatMap(([from, to]) => many(to - from, (_, i) => from + i))
  const series = `SELECT timestamptz '2090-01-01 00:00:00+00' + h * interval '1 hour' FROM unnest([${hours}]) AS t(h)`
  const changes = { type: subject.type, inputs: hours, ours: series, theirs: series.replace('[', 'ARRAY[') }
  for (const timeZone of ZONES) {
    await compareUnder(t, subject, { timeZone, dateStyle: 'SQL' })
    await compareUnder(t, subject, { timeZone, dateStyle: 'ISO' })
    await compareUnder(t, changes, { timeZone })
  }
})

t.test('IntervalStyle', async (t) => {
  const subject = await scalarCase('interval', 400)
  for (const intervalStyle of words('postgres_verbose sql_standard iso_8601')) {
    await compareUnder(t, subject, { intervalStyle })
  }
})

t.test('extra_float_digits', async (t) => {
  for (const name of ['float4', 'float8']) {
    const subject = await scalarCase(name, 300)
    for (const extraFloatDigits of [3, 0, -1, -4, -13, -15]) await compareUnder(t, subject, { extraFloatDigits })
  }
})

t.test('bytea_output', async (t) => compareUnder(t, await scalarCase('bytea', 30), { byteaOutput: 'escape' }))

t.test('arrays that no Datum can hold', async (t) => {
  const [fields] = fieldsOf(await postgres.batch("SELECT '{{1},{2}}'::int[], '[0:0]={1}'::int[]", 'binary'))
  t.strictSame(
    fields.map((field) => decodeBinary(field, arrayOf('int4'))),
    [undefined, undefined],
  )
})

t.test('a value outside the type that the client was told is an error', async (t) => {
  const cases = [
    ['1.5::DOUBLE', TYPES.numeric, /gave DOUBLE for a value of type numeric/],
    ['1.5', TYPES.int4, /gave DECIMAL for a value of type int4/],
    ["TIMESTAMP '2020-01-01'", TYPES.date, /gave TIMESTAMP/],
    ['[1] WHERE false', arrayOf('text'), /gave INTEGER for a value of type text/],
    ['1, 2', TYPES.int4, /gave 2 columns for 1/],
    ['2147483648', TYPES.int4, { code: '22003', message: 'integer out of range' }],
    ['9223372036854775808', TYPES.int8, { code: '22003', message: 'bigint out of range' }],
    ["DATE '5874898-01-01'", TYPES.date, { code: '22008' }],
    ["TIMESTAMP '4714-11-23 (BC) 23:59:59'", TYPES.timestamp, { code: '22008' }],
  ]
  for (const [sql, type, error] of cases) await t.rejects(engine.rows(`SELECT ${sql}`, [type]), error, sql)
})
