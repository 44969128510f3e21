import t from 'tap'
import { TYPES } from '../../../dist/common/types/index.js'
import { newFolder, writeParquet } from '../../lake/table/harness.js'
import { quote, sameResults, startOracle } from '../encoding/oracle.js'
import { between, decimal, many, pick, samplesOf, words } from '../encoding/samples.js'
import { printed, startTestWorkers } from './harness.js'

const [postgres, engine] = await Promise.all([startOracle(t), startTestWorkers(t)])

const failure = ({ code, message }) => ({ code, message })
const askPostgres = (sql) => postgres.batch(sql).then((batch) => printed(batch)[0], failure)
const askEngine = (sql) => engine.rows(sql, [TYPES.text]).catch(failure)

/** Inputs that PostgreSQL takes go to the engine as one vector, and the others one by one. */
async function compare(t, name, inputs, theirs, types) {
  const ours = (rows) => {
    const values = rows.map((args) => `(${args.map((arg, i) => `${quote(arg)}::${types[i] ?? 'VARCHAR'}`)})`)
    return `SELECT lakewire_${name}(*COLUMNS(*)) FROM (VALUES ${values})`
  }
  const wanted = []
  for (const args of inputs) wanted.push(await askPostgres(`SELECT ${theirs(...args.map(quote))}`))
  const codes = wanted.flatMap(({ code }) => code ?? [])
  t.same(
    codes.filter((code) => !code.startsWith('22')),
    [],
    'PostgreSQL fails only for bad values',
  )
  t.ok(codes.length < 0.9 * inputs.length, 'and not for nearly all')
  const answers = await askEngine(ours(inputs.filter((_, i) => !wanted[i].code)))
  const found = []
  for (const [i, args] of inputs.entries()) {
    found.push(wanted[i].code ? await askEngine(ours([args])) : (answers.shift?.() ?? answers))
  }
  sameResults(t, inputs, found, wanted, name)
}

const alone = (values) => values.map((value) => [value])
const numbers = samplesOf('numeric', 150)

t.test('numeric operators', async (t) => {
  const edges = [null, ...words('NaN Infinity -Infinity 0.00 3 -0.7')]
  const pairs = [
    ...edges.flatMap((a) => edges.map((b) => [a, b])),
    ...many(250, () => [pick(numbers), pick(numbers)]),
    ['9e131071', '9e131071'],
    ['5e-16383', '0.1'],
  ]
  for (const [name, operator] of Object.entries({ add: '+', sub: '-', mul: '*', div: '/', mod: '%' })) {
    await compare(t, `numeric_${name}`, pairs, (a, b) => `${a}::numeric ${operator} ${b}::numeric`, [])
  }
  await compare(t, 'numeric_div_trunc', pairs, (a, b) => `div(${a}, ${b})`, [])
})

t.test('numeric functions', async (t) => {
  for (const name of words('neg abs sign ceil floor sqrt')) {
    await compare(t, `numeric_${name}`, alone(numbers), (a) => `${name === 'neg' ? '-' : name}(${a}::numeric)`, [])
  }
  const places = [
    ...numbers.map((number) => [number, String(between(-12, 30))]),
    ...[null, '2147483647', '-2147483648'].map((digits) => ['5.5', digits]),
  ]
  for (const name of ['round', 'trunc']) {
    await compare(t, `numeric_${name}`, places, (a, digits) => `${name}(${a}::numeric, ${digits}::int)`, [null, 'INT'])
  }
})

t.test('text as a numeric', async (t) => {
  const pieces = [...words('0 1 25 007 . . e E - + _ 0x 0b 0o f inf inity nan'), ' ', '\n', '\u00a0']
  const texts = [
    ...words('1_000.000_1e1_0 0x_fF -0b11 0o17 1. .5 1.e2 1._5 +NaN -iNf 0e99999 1e131072 1e-16384 1e99999999999 0e-5'),
    ...many(300, () => many(between(0, 4), () => pick(pieces)).join('')),
  ]
  await compare(t, 'numeric_from_text', alone(texts), (text) => `${text}::numeric`, [])
})

t.test('floats', async (t) => {
  for (const name of ['float4', 'float8']) {
    const floats = alone(samplesOf(name, 200))
    await compare(t, `numeric_from_${name}`, floats, (value) => `${value}::${name}::numeric`, [name])
    await compare(t, `${name}_text`, floats, (value) => `${value}::${name}::text`, [name])
  }
})

t.test('jsonb', async (t) => {
  const valid = samplesOf('jsonb', 100)
  const damaged = valid.slice(1).map((json) => [...json].toSpliced(between(0, [...json].length - 1), 1).join(''))
  const odd = words('"\\u0000" "\\ud800" 01 1. [1,] {"a"} nul 1e999999')
  await compare(t, 'jsonb_text', alone([...valid, ...damaged, ...odd]), (json) => `${json}::jsonb`, [])
})

t.test('variance', async (t) => {
  const groups = [[], ['1.50', '1.5'], ['1', 'NaN'], ['Infinity'], ['Infinity', '1']]
  groups.push(...many(60, () => many(between(1, 6), () => decimal(pick([0, 3, 20]), between(0, 6)))))
  for (const name of words('var_samp var_pop stddev_samp stddev_pop')) {
    const [wanted, calls] = [[], []]
    for (const group of groups) {
      const sql = `SELECT ${name}(x), count(x), sum(x), sum(x * x) FROM unnest('{${group}}'::numeric[]) AS x`
      const [result, count, sum, squares] = await askPostgres(sql)
      wanted.push([result])
      calls.push(`(${[count, quote(sum), quote(squares), name.endsWith('samp'), name.startsWith('stddev')]})`)
    }
    const found = await askEngine(`SELECT lakewire_numeric_variance(*COLUMNS(*)) FROM (VALUES ${calls})`)
    sameResults(t, groups, found, wanted, name)
  }
})

t.test("DuckDB's own errors", async (t) => {
  const failing = [
    '2147483647::int + 1::int',
    '32767::smallint * 2::smallint',
    '(-9223372036854775807)::bigint - 2::bigint',
    'abs((-2147483648)::int)',
    'abs((-32768)::smallint)',
    '(SELECT -i FROM (VALUES ((-2147483648)::int)) v(i))',
    '1e30::float8::int',
    '99999::int::smallint',
    '99999999999.5::int',
    '1e300::float8::float4',
    '12345::decimal(5,2)',
    '12345.678::decimal(5,2)',
    ...words('int smallint bigint float8 float4 bool uuid date timestamp interval decimal(5,2)').map(
      (to) => `'x'::${to}`,
    ),
    "'99999999999'::int",
    "'12345'::decimal(5,2)",
    "'2020-02-30'::date",
    "'2020-01-01 25:00'::timestamp",
    "'{'::json",
    "date '5000000-01-01' + 2000000000",
    "date '5000000-01-01'::timestamp",
    "timestamp '294000-01-01' + interval '1000 years'",
    '(SELECT * FROM generate_series(1, 2))',
    'ntile(0) OVER ()',
    "'ab' LIKE 'a#' ESCAPE '#'",
  ]
  const [found, wanted] = [[], []]
  for (const expression of failing) {
    found.push(await askEngine(`SELECT (${expression})::text`))
    wanted.push(await askPostgres(`SELECT (${expression})::text`))
  }
  t.same(
    wanted.filter(({ code }) => !/^2[12]/.test(code)),
    [],
    'each fails for its values',
  )
  sameResults(t, failing, found, wanted, 'have the code and wording of PostgreSQL')
})

t.test('the first row of a group is not a null that sorts last, whichever thread ends first', async (t) => {
  const file = `${newFolder()}/keys.parquet`
  await writeParquet(file, 'SELECT i % 3 AS g, if(i < 100000, i, NULL) AS k FROM range(500000) t(i)')
  const key = 'encode(CAST(k AS VARCHAR))'
  const numbered = `SELECT ${key} AS x, row_number() OVER (PARTITION BY g ORDER BY ${key}) AS n FROM '${file}'`
  for (let run = 0; run < 12; run++) {
    t.strictSame(
      await engine.rows(`SELECT count(x) FROM (${numbered}) WHERE n <= 1`, [TYPES.int8], { readsFirst: true }),
      [['3']],
    )
  }
})
