import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { writeAvro } from '../../../dist/lake/formats/index.js'
import { metadataJson, parseMetadata } from '../../../dist/lake/iceberg/metadata.js'
import {
  createTable,
  evolve,
  field,
  newFolder,
  openTable,
  planOf,
  query,
  repartition,
  rowsOf,
  withScan,
  writeParquet,
} from '../table/harness.js'

const ID = field(1, 'id', 'int')
const struct = (...fields) => ({ type: 'struct', fields })
const list = (id, element) => ({ type: 'list', 'element-id': id, element, 'element-required': false })
const map = (id, key, value) => ({ type: 'map', 'key-id': id, key, 'value-id': id + 1, value, 'value-required': false })

/** The manifest record of a file that something else wrote. */
function adopted(path, rows, extras) {
  return {
    file_path: path,
    file_format: 'PARQUET',
    partition: [],
    record_count: rows,
    file_size_in_bytes: fs.statSync(path).size,
    ...extras,
  }
}

t.test('columns are read by id through renames, drops, reordering and promotion', async (t) => {
  const table = await createTable([ID, field(2, 'a', 'string'), field(3, 'b', 'float'), field(4, 'd', 'date')])
  await table.append([[1, 'dropped', 0.5, 1]])
  await evolve(table, [
    field(3, 'a', 'double'),
    field(1, 'key', 'long'),
    field(5, 'b', 'string'),
    field(4, 'd', 'timestamp'),
  ])
  await table.append([[2.5, 2n ** 60n, 'new', 1n]])
  t.same(await rowsOf(table), [
    [0.5, '1', null, '1970-01-02 00:00:00'],
    [2.5, '1152921504606846976', 'new', '1970-01-01 00:00:00.000001'],
  ])
})

t.test('fields evolve inside structs, lists and maps', async (t) => {
  const columns = (fieldsFrom) => [
    field(1, 's', struct(...fieldsFrom(10))),
    field(2, 'l', list(4, struct(...fieldsFrom(20)))),
    field(3, 'm', map(5, 'int', struct(...fieldsFrom(30)))),
  ]
  const table = await createTable(columns((id) => [field(id, 'gone', 'int'), field(id + 1, 'x', 'int')]))
  await table.append([
    [[1, 2], [[3, 4], null], [[5, [6, 7]]]],
    [null, null, null],
  ])
  await evolve(
    table,
    columns((id) => [field(id + 1, 'y', 'long'), field(id + 2, 'gone', 'int', { 'initial-default': 9 })]),
  )
  t.same(await rowsOf(table), [
    [{ f1: '2', f2: 9 }, [{ f1: '4', f2: 9 }, null], '{"5":{"y":7,"gone":9}}'],
    [null, null, null],
  ])
})

t.test('files that lack a column give its initial default', async (t) => {
  const defaults = [
    ['long', -(2n ** 63n), '-9223372036854775808'],
    ['decimal(9, 2)', '-0.50', '-0.50'],
    ['date', '1969-12-31', '1969-12-31'],
    ['time', '22:31:08.123456', '22:31:08.123456'],
    ['timestamptz', '2017-11-16T22:31:08.5+01:00', '2017-11-16 21:31:08.5+00'],
    ['timestamp_ns', '2017-11-16T22:31:08.123456789', '2017-11-16 22:31:08.123456'],
    ['string', "it's", "it's"],
    ['uuid', 'f79c3e09-677c-4bbd-a479-3f349cb785e7', 'f79c3e09-677c-4bbd-a479-3f349cb785e7'],
    ['fixed[2]', '00FF', '\\x00\\xFF'],
    [list(50, 'int'), [1, null], [1, null]],
    [map(51, 'string', 'double'), { keys: ['k'], values: [1.5] }, '{"k":1.5}'],
    [struct(field(53, 'x', 'int', { 'initial-default': 3 }), field(54, 'y', 'int')), { 54: 4 }, { f1: 3, f2: 4 }],
  ]
  const table = await createTable([ID], { formatVersion: 3 })
  await table.append([[1]])
  await evolve(
    table,
    defaults.map(([type, value], i) => field(i + 2, `c${i}`, type, { 'initial-default': value })),
  )
  t.same(await rowsOf(table), [defaults.map(([, , shown]) => shown)])
})

t.test('files without ids are read through the name mapping, with partition values for what they lack', async (t) => {
  const properties = { 'schema.name-mapping.default': JSON.stringify([{ 'field-id': 1, names: ['old_id', 'id'] }]) }
  const partitionFields = [{ name: 'the day', transform: 'identity', 'source-id': 2 }]
  const table = await createTable([ID, field(2, 'day', 'date'), field(3, 'unmapped', 'int')], {
    properties,
    partitionFields,
  })
  for (const [id, day] of [
    [1, 1],
    [2, null],
    [3, 3],
  ]) {
    await writeParquet(`${table.root}/${id}.parquet`, `SELECT 7 AS unmapped, ${id} AS old_id`)
    await table.add([adopted(`${table.root}/${id}.parquet`, 1, { partition: [day] })])
  }
  t.same(await rowsOf(table), [
    [1, '1970-01-02', null],
    [2, null, null],
    [3, '1970-01-04', null],
  ])
  t.same(await withScan(await planOf(table), (sql) => `SELECT a FROM (${sql}) WHERE b = '1970-01-04'`), [[3]])
})

t.test('each file is pruned by the spec that it was written under', async (t) => {
  const table = await createTable([ID], { partitionFields: [{ name: 'p', transform: 'truncate[10]', 'source-id': 1 }] })
  await table.append([[5], [15]])
  await repartition(table, [{ name: 'q', transform: 'identity', 'source-id': 1 }])
  await table.append([[15], [16]])
  t.same(await rowsOf(table, { filter: { kind: 'in', column: 'id', values: [15] } }), [[15], [15]])
})

t.test('variants, nanoseconds and time stamps stored without their zone', async (t) => {
  const fields = [field(1, 'v', 'variant'), field(2, 'ns', 'timestamp_ns'), field(3, 'tz', 'timestamptz')]
  const table = await createTable(fields, { formatVersion: 3 })
  const variant = `{n: 1.5, s: 'NaN "x"', f: 'nan'::double}::variant`
  const select = `SELECT ${variant} v, '2020-01-01 00:00:00.123456789'::timestamp_ns ns, '2020-01-01'::timestamp tz`
  await writeParquet(`${table.root}/a.parquet`, `${select} UNION ALL SELECT NULL, NULL, NULL`)
  await table.add([adopted(`${table.root}/a.parquet`, 2)])
  await query(`SET TimeZone = 'Asia/Tokyo'`)
  const [row, nulls] = await withScan(await planOf(table), (sql) => `SELECT a, b, epoch(c) FROM (${sql})`)
  await query(`SET TimeZone = 'UTC'`)
  t.same(
    [JSON.parse(row[0]), ...row.slice(1)],
    [{ n: 1.5, s: 'NaN "x"', f: 'NaN' }, '2020-01-01 00:00:00.123456', 1_577_836_800],
  )
  t.same(nulls, [null, null, null])
})

t.test('Avro data files are read, and ORC files and encryption refused', async (t) => {
  const table = await createTable([
    field(1, 'id', 'long'),
    field(2, 'price', 'decimal(5, 2)'),
    field(3, 'm', map(4, 'string', 'int')),
  ])
  const fields = [
    { name: 'cost', 'field-id': 2, type: ['null', { type: 'bytes', logicalType: 'decimal', precision: 4, scale: 2 }] },
    { name: 'id', 'field-id': 1, type: 'long' },
    { name: 'm', 'field-id': 3, type: { type: 'map', values: 'int' } },
  ]
  const records = [
    { cost: Buffer.of(0xff), id: 2n ** 62n + 1n, m: { a: 1 } },
    { cost: null, id: 1n, m: {} },
  ]
  const path = `${table.root}/a.avro`
  fs.writeFileSync(path, writeAvro({ type: 'record', name: 'row', fields }, records))
  await table.add([adopted(path, -1, { file_format: 'AVRO' })])
  t.same(await rowsOf(table), [
    ['1', null, '{}'],
    ['4611686018427387905', '-0.01', '{"a":1}'],
  ])
  t.equal((await rowsOf(table, { columns: [] })).length, 2, 'a file without a record count is read to count it')
  fs.truncateSync(path, fs.statSync(path).size - 1)
  await t.rejects(rowsOf(table), { code: 'XX001', message: /a\.avro": it is cut short/ })
  await table.add([adopted(path, 2, { file_format: 'ORC' })])
  await t.rejects(rowsOf(table), { code: '0A000', message: /ORC files are not supported/ })
  const snapshots = table.metadata.snapshots.map((snapshot) => ({ ...snapshot, 'key-id': 'k' }))
  await table.commit({ ...table.metadata, snapshots })
  await t.rejects(rowsOf(table), { code: '0A000', message: /encrypted tables are not supported/ })
})

t.test('a snapshot, a tag or a time gives the rows and columns of that time', async (t) => {
  const table = await createTable([ID])
  await table.append([[1]], { timestampMs: 1000 })
  const id = table.metadata['current-snapshot-id']
  await evolve(table, [ID, field(2, 'added', 'int')])
  await table.append([[2, 2]], { timestampMs: 2000 })
  const refs = { old: { 'snapshot-id': id, type: 'tag' }, side: { 'snapshot-id': id, type: 'branch' } }
  await table.commit({ ...table.metadata, refs })
  const at = (version) => rowsOf(table, { version })
  t.same(await at({ kind: 'snapshot', id }), [[1]])
  t.same(await at({ kind: 'ref', name: 'old' }), [[1]])
  t.same(await at({ kind: 'ref', name: 'side' }), [[1, null]])
  t.same(await at({ kind: 'timestamp', micros: 1_999_999n }), [[1]])
  t.same(await at({ kind: 'timestamp', micros: 2_000_000n }), [
    [1, null],
    [2, 2],
  ])
  for (const version of [
    { kind: 'snapshot', id: id + 1n },
    { kind: 'ref', name: 'constructor' },
    { kind: 'timestamp', micros: 0n },
  ]) {
    await t.rejects(at(version), { code: '42704' })
  }
})

t.test('a copied table is read where it now is, from compressed metadata too', async (t) => {
  const table = await createTable([ID])
  await table.append([[1]])
  const copy = { root: `${newFolder()}/t` }
  fs.cpSync(table.root, copy.root, { recursive: true })
  fs.rmSync(`${table.root}/data`, { recursive: true })
  const latest = `${copy.root}/metadata/v2.metadata.json`
  fs.writeFileSync(`${copy.root}/metadata/v10.gz.metadata.json`, gzipSync(fs.readFileSync(latest)))
  fs.writeFileSync(latest, 'superseded')
  t.same(await rowsOf(copy), [[1]])
  await t.rejects(rowsOf(table), { code: '58P01', message: /\/data\/.*\.parquet"/ })
})

t.test('the leftovers of a dropped table and of a retried commit are passed over', async (t) => {
  const { metadata } = await createTable([ID])
  const root = `${newFolder()}/t`
  fs.mkdirSync(`${root}/metadata`, { recursive: true })
  const history = ['00000-old', '00001-old', '00002-old', '00000-new', '00001-new-lost', '00001-new']
  for (const [time, name] of history.entries()) {
    const version = { 'table-uuid': name.slice(6, 9), 'last-updated-ms': time, properties: { comment: name } }
    fs.writeFileSync(`${root}/metadata/${name}.metadata.json`, metadataJson({ ...metadata, ...version }))
  }
  t.equal((await openTable({ root })).definition.comment, '00001-new')
})

t.test('metadata keeps unknown keys and long ids, and refuses what it does not know by name', async (t) => {
  const table = await createTable([field(1, 'id', 'int', { future: [2n ** 63n - 1n] })])
  await table.append([[1]])
  const metadata = { ...table.metadata, future: { id: 2n ** 53n + 1n } }
  const defined = Object.entries(metadata).filter(([, value]) => value !== undefined)
  t.strictSame(parseMetadata(metadataJson(metadata)), Object.fromEntries(defined))
  await table.commit({ ...metadata, 'format-version': 4 })
  await t.rejects(openTable(table), { code: '0A000', message: /v3\.metadata\.json.*version 4 is not supported/ })
  await table.commit({ ...metadata, schemas: [{ 'schema-id': 0, fields: [field(1, 'id', 'quaternion')] }] })
  await t.rejects(openTable(table), { code: '0A000', message: /"quaternion"/ })
})

t.test('version 1 metadata may have one schema, one spec and no manifest list', async (t) => {
  const table = await createTable([ID])
  await table.append([[1]])
  const manifests = fs.readdirSync(`${table.root}/metadata`).filter((name) => name.endsWith('-m0.avro'))
  const snapshot = {
    'snapshot-id': 1,
    'timestamp-ms': 1,
    manifests: manifests.map((name) => `s3://b/t/metadata/${name}`),
  }
  const common = { 'format-version': 1, location: 's3://b/t', 'last-updated-ms': 1, 'current-snapshot-id': 1 }
  await table.commit({ ...common, schema: struct(ID), 'partition-spec': [], snapshots: [snapshot] })
  t.same(await rowsOf(table), [[1]])
})

t.test('a plan knows its rows and magnitudes, and counts without reading', async (t) => {
  const table = await createTable([ID, field(2, 'price', 'decimal(9, 2)'), field(3, 'note', 'string')])
  await table.append([[-7, null, 'a']])
  await table.append([[3, 1250n, 'b']])
  const { rows, magnitudes } = await planOf(table)
  t.equal(rows, 2)
  t.same(
    magnitudes.map((magnitude) => magnitude?.toFixed(6)),
    ['7.000000', '12.500000', undefined],
  )
  fs.rmSync(`${table.root}/data`, { recursive: true })
  t.equal((await rowsOf(table, { columns: [] })).length, 2)
})

t.test('the demo warehouse has orders whose totals are those of their items', async (t) => {
  const warehouse = newFolder()
  execFileSync(process.execPath, ['demo/make-warehouse.js', warehouse])
  const { tables } = await (await openCatalog({ warehouse })).list()
  t.same(
    tables.map(({ name }) => name),
    ['customers', 'order_items', 'orders', 'products'],
  )
  const sum = async (name, columns, expression) =>
    withScan(
      await planOf({ root: `${warehouse}/${name}` }, { columns }),
      (sql) => `SELECT sum(${expression}) FROM (${sql})`,
    )
  const revenue = await sum('orders', ['total'], 'a')
  t.ok(Number(revenue) > 100_000)
  t.same(await sum('order_items', ['quantity', 'unit_price'], 'a * b'), revenue)
})
