import fs from 'node:fs'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { Staging } from '../../../dist/engine/scan/index.js'
import { readParquetRows } from '../../../dist/lake/formats/index.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import {
  connection,
  newFolder,
  openTable,
  planOf,
  query,
  rowsInPieces,
  rowsOf,
  rowsOfPlan,
  signal,
  withScan,
  writeParquet,
} from '../table/harness.js'

/** A table of files, from their paths and the queries that fill them. */
async function folderOf(files, options) {
  const root = `${newFolder()}/t`
  for (const [path, select] of Object.entries(files)) await writeParquet(`${root}/${path}`, select, options)
  return { root }
}

const typesOf = async (table) =>
  (await openTable(table)).definition.columns.map(({ name, type }) => `${name} ${type.kind}`)

// A value, the type that clients see, and what the scan gives.
const TYPES = [
  ['(-128)::tinyint', 'int2', -128],
  ['255::utinyint', 'int2', 255],
  ['65535::usmallint', 'int4', 65535],
  ['4294967295::uinteger', 'int8', '4294967295'],
  ['18446744073709551615::ubigint', 'numeric', '18446744073709551615'],
  ['-1234567890123456789012345678.90::decimal(30,2)', 'numeric', '-1234567890123456789012345678.90'],
  [`'é'`, 'text', 'é'],
  [`'\\xFF'::blob`, 'bytea', '\\xFF'],
  [`'1969-12-31'::date`, 'date', '1969-12-31'],
  [`'01:02:03.000004'::time`, 'time', '01:02:03.000004'],
  [`'2020-01-01 00:00:00.001'::timestamp_ms`, 'timestamp', '2020-01-01 00:00:00.001'],
  [`'2020-01-01 00:00:00.000001999'::timestamp_ns`, 'timestamp', '2020-01-01 00:00:00.000001'],
  [`'2020-01-01 01:00:00+01'::timestamptz`, 'timestamptz', '2020-01-01 00:00:00+00'],
  [`'ffffffff-0000-0000-0000-000000000001'::uuid`, 'uuid', 'ffffffff-0000-0000-0000-000000000001'],
  ['[1::tinyint, NULL]', 'array', [1, null]],
  [`{n: 1.5, l: [{s: 'x'}, NULL]}`, 'composite', { f1: '1.5', f2: [{ f1: 'x' }, null] }],
  ['[[1], [], NULL]', 'jsonb', '[[1],[],null]'],
  [`map {1: 0.5::decimal(2,2), 2: NULL}`, 'jsonb', '{"1":0.50,"2":null}'],
  [
    `map {'a"': {f: 'nan'::double, b: '\\xAB'::blob, t: '2020-01-01'::timestamptz}}`,
    'jsonb',
    '{"a\\"":{"f":"NaN","b":"\\\\xab","t":"2020-01-01T00:00:00+00:00"}}',
  ],
]

const everyType = await folderOf({
  'a.parquet': `SELECT ${TYPES.map(([sql], i) => `${sql} AS c${i}`)} UNION ALL SELECT ${TYPES.map(() => 'NULL')}`,
})

t.test('types map to those of PostgreSQL', async (t) => {
  t.same(
    await typesOf(everyType),
    TYPES.map(([, kind], i) => `c${i} ${kind}`),
  )
  t.same(await rowsOf(everyType), [TYPES.map(([, , value]) => value), TYPES.map(() => null)])
})

t.test('hyparquet reads every type as DuckDB does', async (t) => {
  const [{ source }] = (await planOf(everyType)).files
  const { fields, read } = await readParquetRows(storageFor(source.location), source)
  const staging = new Staging(connection, signal)
  const staged = await staging.load(
    fields.map(({ type }) => type),
    read([...fields.keys()]),
  )
  const values = (item) => (item && typeof item === 'object' ? Object.values(item).map(values) : String(item))
  const expected = await query(
    `SELECT * REPLACE (make_timestamp(epoch_ns(c11) // 1000) AS c11) FROM '${source.location}'`,
  )
  t.same(values(await query(`FROM ${staged}`)), values(expected))
})

t.test('a decimal too wide for DuckDB keeps its digits, as text', async (t) => {
  const select = 'SELECT i, (i + 1234567890123456789012345678.25)::decimal(38,2) AS d FROM range(5000) r(i)'
  const table = await folderOf({ 'a.parquet': select }, ', ROW_GROUP_SIZE 2048')
  const path = `${table.root}/a.parquet`
  // In the footer, scale 2 and precision 38 become scale 2 and precision 39.
  fs.writeFileSync(path, fs.readFileSync(path, 'latin1').replaceAll('\x15\x04\x15\x4c', '\x15\x04\x15\x4e'), 'latin1')
  t.same(await typesOf(table), ['i int8', 'd text'])
  const pieces = await rowsInPieces(await planOf(table), 1)
  t.same(
    pieces.map((rows) => rows.length),
    [2048, 2048, 904],
  )
  t.same(pieces[2].at(-1), ['4999', '1234567890123456789012350677.25'])
})

/** Puts the older pair of bounds alone in the place of those that DuckDB gave a file's one column. */
function giveOldBounds(path, [lower, upper], [oldLower, oldUpper]) {
  const bytes = fs.readFileSync(path, 'latin1')
  const footerAt = bytes.length - 8 - Buffer.from(bytes.slice(-8, -4), 'latin1').readInt32LE()
  // In Thrift's compact form, a field starts with its type and its distance from the last. The count of nulls is third.
  const field = (header, value) => header + String.fromCharCode(value.length) + value
  const older = (least, greatest) => `${field('\x18', greatest)}${field('\x18', least)}\x16\0`
  const newer = `${field('\x28', upper)}${field('\x18', lower)}\x11\x11`
  const footer = bytes
    .slice(footerAt, -8)
    .replace(older(lower, upper) + newer, older(oldLower, oldUpper))
    .replace(`\x36\0${newer}`, older(oldLower, oldUpper))
  const length = Buffer.from(Int32Array.of(footer.length).buffer).toString('latin1')
  fs.writeFileSync(path, `${bytes.slice(0, footerAt)}${footer}${length}PAR1`, 'latin1')
}

t.test('the bounds that old writers ordered as if signed change no answer, at any depth', async (t) => {
  const uuid = (first) => `'${first}000000-0000-0000-0000-000000000000'::uuid`
  const uuidBytes = (first) => first.padEnd(16, '\0')
  const decimalBytes = (last) => last.padStart(16, '\0')
  // Three values in their order, their bounds, and the bounds that signed bytes give.
  const kinds = [
    [
      ["'aa'", "'czz'", "'cé'"],
      ['aa', 'c\xc3\xa9'],
      ['aa', 'czz'],
    ],
    [['a', 'z', 'é'].map((text) => `'"${text}"'::json`), ['"a"', '"\xc3\xa9"'], ['"\xc3\xa9"', '"z"']],
    [
      [1, 2, 3].map((n) => `${n}::decimal(20,2)`),
      ['\x64', '\x01\x2c'].map(decimalBytes),
      ['\xc8', '\x01\x2c'].map(decimalBytes),
    ],
    [['01', '7f', 'ee'].map(uuid), ['\x01', '\xee'].map(uuidBytes), ['\xee', '\x7f'].map(uuidBytes)],
    [
      [1, 5, 2 ** 32 - 1].map((n) => `${n}::uinteger`),
      ['\x01\0\0\0', '\xff\xff\xff\xff'],
      ['\xff\xff\xff\xff', '\x05\0\0\0'],
    ],
  ]
  const shapes = { v: 'a', '{s: v}': 'a.f1', '[v]': 'a[1]', '[{s: v}]': 'a[1].f1' }
  for (const [values, bounds, oldBounds] of kinds) {
    for (const [shape, value] of Object.entries(shapes)) {
      const table = await folderOf({ 'a.parquet': `SELECT ${shape} FROM unnest([${values}]) u(v)` })
      const answers = async () => {
        const plan = await planOf(table)
        const ask = (rest) => withScan(plan, (sql) => `SELECT x FROM (SELECT ${value} AS x FROM (${sql})) ${rest}`)
        const found = [await ask('GROUP BY x ORDER BY x')]
        for (const item of values) found.push(await ask(`WHERE x = ${item}`))
        return found
      }
      const expected = await answers()
      const path = `${table.root}/a.parquet`
      giveOldBounds(path, bounds, oldBounds)
      t.same(await query(`SELECT stats_max IS NULL, stats_max_value FROM parquet_metadata('${path}')`), [[false, null]])
      t.same([expected.flat().length, await answers()], [6, expected], `${shape} of ${values}`)
    }
  }
})

// PyArrow wrote these with `use_dictionary=False`, `data_page_size=1` and `write_batch_size=100`, in both versions of
// the page header. In `s`, `b` and `r.s`, a page of 100 times "a" is followed by one of "b" and null in turn.
t.test('a page that holds one string throughout is not taken for nulls', async (t) => {
  const plan = await planOf({ root: fileURLToPath(new URL('../../../fixtures/constant-pages', import.meta.url)) })
  for (const column of ['a', 'b', 'c.f1']) {
    const count = (test) => withScan(plan, (sql) => `SELECT count(*) FROM (${sql}) WHERE ${column} ${test}`)
    t.same([await count('IS NULL'), await count("IS DISTINCT FROM 'a'")], [[['100']], [['200']]], column)
  }
  const [[, explained]] = await withScan(plan, (sql) => `EXPLAIN (FORMAT json) SELECT d FROM (${sql}) WHERE d = '7'`)
  t.match(JSON.parse(explained)[0], { name: 'READ_PARQUET' }, 'a column without such a page is filtered in the scan')
})

t.test('files that differ only in which columns are required are one scan', async (t) => {
  const table = await folderOf({ 'a.parquet': 'SELECT 1 AS id', 'b.parquet': 'SELECT NULL::int AS id' })
  const repetitions = `SELECT repetition_type FROM parquet_schema('${table.root}/*') WHERE name = 'id' ORDER BY 1`
  t.same(await query(repetitions), [['OPTIONAL'], ['REQUIRED']])
  const plan = await planOf(table)
  const [[, explained]] = await withScan(plan, (sql) => `EXPLAIN (FORMAT json) ${sql}`)
  t.match(JSON.parse(explained)[0], { name: 'READ_PARQUET' })
  t.same(await withScan(plan, (sql) => `SELECT count(*) FROM (${sql}) WHERE a IS NULL`), [['1']])
})

t.test('INT96 time stamps are read as Spark wrote them', async (t) => {
  const DAY = 86_400_000_000n
  const int96 = (micros) => {
    const julian = BigInt.asIntN(64, micros + 2_440_588n * DAY)
    const parts = [BigInt64Array.of((julian % DAY) * 1000n), Int32Array.of(Number(julian / DAY))]
    return Buffer.concat(parts.map(({ buffer }) => Buffer.from(buffer)))
  }
  for (const micros of [-1n, 9_100_000_000_000_000_000n]) {
    const value = int96(micros)
    const options = ', COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0'
    const table = await folderOf({ 'a.parquet': `SELECT unhex('${value.toString('hex')}') AS at` }, options)
    const path = `${table.root}/a.parquet`
    const bytes = fs.readFileSync(path)
    // The BLOB moves over its length, and in the footer the type BYTE_ARRAY becomes INT96.
    value.copy(bytes, bytes.indexOf(value) - 4)
    fs.writeFileSync(path, bytes.toString('latin1').replaceAll('\x15\x0c', '\x15\x06'), 'latin1')
    t.same(await withScan(await planOf(table), (sql) => `SELECT epoch_us(a) FROM (${sql})`), [[String(micros)]])
  }
})

t.test('files with differing columns are merged by name', async (t) => {
  const table = await folderOf({
    'a.parquet': 'SELECT 1 AS id, 1.5 AS price, {x: 1} AS s',
    'b.parquet': `SELECT {y: 'y', x: 2} AS s, 10.25 AS price, 3000000000 AS id, 'n' AS note`,
  })
  t.same(await typesOf(table), ['id int8', 'price numeric', 's composite', 'note text'])
  t.same(await rowsOf(table), [
    ['1', '1.50', { f1: 1, f2: null }, null],
    ['3000000000', '10.25', { f1: 2, f2: 'y' }, 'n'],
  ])
  t.same(
    (await planOf(table)).magnitudes.map((magnitude) => magnitude?.toFixed(2)),
    ['3000000000.00', '10.25', undefined, undefined],
  )
  await writeParquet(`${table.root}/c.parquet`, `SELECT 'one' AS id`)
  await t.rejects(openTable(table), { code: '42804', message: /column "id" of file ".*c\.parquet"/ })
})

t.test('Hive partitions are typed columns that prune', async (t) => {
  const table = await folderOf({
    'day=2024-01-31/n=1/zip=007/a.parquet': 'SELECT 1 AS id',
    'day=2024-02-01/n=-2/zip=a%2Fb/000000_0': 'SELECT 2 AS id',
    'day=__HIVE_DEFAULT_PARTITION__/n=3/zip=1/a.parquet.gzip': 'SELECT 3 AS id',
    '_temporary/a.parquet': 'SELECT 4 AS id',
  })
  for (const marker of ['_SUCCESS', '.a.parquet.crc', 'README.md']) fs.writeFileSync(`${table.root}/${marker}`, 'x')
  t.same(await typesOf(table), ['id int4', 'day date', 'n int8', 'zip text'])
  t.same(await rowsOf(table), [
    [1, '2024-01-31', '1', '007'],
    [2, '2024-02-01', '-2', 'a/b'],
    [3, null, '3', '1'],
  ])
  t.same(await rowsOf(table, { columns: ['id'], filter: { kind: 'compare', column: 'n', operator: '<', value: 0n } }), [
    [2],
  ])
  t.same(await rowsOf(table, { filter: { kind: 'or', operands: [] } }), [])
})

t.test('awkward names of files and columns', async (t) => {
  const long = 'é'.repeat(40)
  const table = await folderOf({
    "it's [a]*.parquet": `SELECT 1 AS "${long}1", 2 AS "${long}2", 3 AS xmin, 4 AS file_row_number, 5 AS twin_a, 6 AS twin_b`,
  })
  const path = `${table.root}/it's [a]*.parquet`
  fs.writeFileSync(path, fs.readFileSync(path, 'latin1').replaceAll('twin_b', 'twin_A'), 'latin1')
  const names = (await openTable(table)).definition.columns.map(({ name }) => name)
  t.same(names, ['é'.repeat(31), `${'é'.repeat(30)}_2`, 'xmin_2', 'file_row_number', 'twin_a', 'twin_A'])
  t.same(await rowsOf(table, { columns: names.toReversed() }), [[6, 5, 4, 3, 2, 1]])
})

const numbers = await folderOf(
  {
    'a.parquet': 'SELECT i, i::varchar AS s FROM range(10000) r(i)',
    'b.parquet': 'SELECT i, i::varchar AS s FROM range(10000, 10100) r(i)',
  },
  ', ROW_GROUP_SIZE 2048',
)

t.test('a plain table is one bare scan, with filters pushed into it and its rows known', async (t) => {
  const plan = await planOf(numbers)
  const explain = async (statement) =>
    JSON.parse((await withScan(plan, (sql) => `EXPLAIN (FORMAT json) ${statement(sql)}`))[0][1])[0]
  t.match(await explain((sql) => sql), { name: 'READ_PARQUET', extra_info: { 'Estimated Cardinality': '10100' } })
  t.match(await explain((sql) => `SELECT b FROM (${sql}) WHERE a > 5`), {
    name: 'READ_PARQUET',
    extra_info: { Filters: /^\(\w+_0 > 5\)$/ },
  })
  const [[, profile]] = await withScan(
    plan,
    (sql) => `EXPLAIN ANALYZE FROM (${sql}) JOIN (VALUES (7), (9)) v(a) USING (a)`,
  )
  t.match(profile, /Dynamic Filters/)
})

t.test('the pieces of a scan give its rows in order, whatever their size', async (t) => {
  const plan = await planOf(numbers, { columns: ['i'] })
  const expected = Array.from({ length: 10_100 }, (_, i) => i).join()
  for (const [share, count] of [
    [1, 1],
    [0.6, 2],
    [0.001, 6],
  ]) {
    const pieces = await rowsInPieces(plan, plan.bytes * share)
    t.equal(pieces.length, count)
    t.equal(pieces.flat().join(), expected)
  }
})

t.test('a file that was replaced after planning is an error, not other rows', async (t) => {
  const table = await folderOf({ 'a.parquet': 'SELECT 1 AS a, 2 AS b' })
  const plan = await planOf(table)
  await writeParquet(`${table.root}/a.parquet`, 'SELECT 2 AS b, 1 AS a')
  await t.rejects(rowsOfPlan(plan), { code: '40001' })
})
