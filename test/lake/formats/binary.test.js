import * as arrow from 'apache-arrow'
import lz4 from 'lz4js'
import t from 'tap'
import { Staging } from '../../../dist/engine/scan/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { decodeFile, writeAvro } from '../../../dist/lake/formats/index.js'
import { folderOf, read } from '../file-tables/harness.js'
import { connection, dice } from '../table/harness.js'

const avro = (fields, records) => writeAvro({ type: 'record', name: 'row', fields }, records)

t.test('Avro files of differing schemas are one table', async (t) => {
  const files = {
    'k=a/0.avro': avro([{ name: 'id', type: 'int' }], [{ id: 1 }]),
    'k=b/0.avro': avro(
      [
        { name: 'id', type: 'long' },
        { name: 's', type: ['null', 'string'] },
      ],
      [{ id: 2n ** 62n + 1n, s: 'x' }],
    ),
  }
  t.strictSame(await read(files), {
    columns: 'id int8, s text, k text',
    rows: [
      ['1', null, 'a'],
      ['4611686018427387905', 'x', 'b'],
    ],
  })
  const declared = (name, kind) => read(files, { columns: [{ name, type: { kind } }] })
  t.strictSame((await declared('S', 'text')).rows, [[null], ['x']])
  await t.rejects(declared('id', 'int4'), { code: '42804' })
  await t.rejects(declared('absent', 'int4'), { code: '42703' })
  await t.rejects(read({ 't.avro': files['k=b/0.avro'].subarray(0, -3) }), { code: 'XX001', message: /cut short/ })
})

t.test('a large Avro file is read in ranges, and no further once it is cancelled', async (t) => {
  const { below, times } = dice(1)
  const records = times(60_000, () => ({ n: below(2 ** 30) / 7 }))
  const contents = avro([{ name: 'n', type: 'double' }], records)
  t.equal((await read({ 't.avro': contents })).rows.map(Number).join(), records.map(({ n }) => n).join())
  const stop = new AbortController()
  let furthest = 0
  const storage = {
    async read(_, { offset, length }) {
      furthest = offset + length
      if (offset > 0) stop.abort(new Error('cancelled'))
      return contents.subarray(offset, furthest)
    },
  }
  const file = await decodeFile(storage, { kind: 'avro', location: 't.avro', bytes: contents.length, version: '1' })
  const staging = new Staging(connection, stop.signal)
  await t.rejects(staging.load([{ kind: 'float8' }], file.read([0])), { message: 'cancelled' })
  await staging.drop()
  t.ok(furthest < contents.length)
})

t.test('Arrow files and streams keep their values', async (t) => {
  const raw = (type, data) => arrow.makeVector(arrow.makeData({ type, length: 2, data }))
  const item = new arrow.Field('item', new arrow.Int32(), true)
  const table = new arrow.Table({
    u: raw(new arrow.Uint64(), BigUint64Array.of(2n ** 64n - 1n, 0n)),
    n: raw(new arrow.Decimal(2, 10), Int32Array.of(-5, -1, -1, -1, 123, 0, 0, 0)),
    t: raw(new arrow.TimestampNanosecond(), BigInt64Array.of(1_700_000_000_123_456_789n, -1n)),
    d: raw(new arrow.DateDay(), Int32Array.of(19_753, -1)),
    s: arrow.vectorFromArray(['é', null]),
    l: arrow.vectorFromArray([[1, null], null], new arrow.List(item)),
    o: arrow.vectorFromArray([{ item: 1 }, null], new arrow.Struct([item])),
  })
  const rows = [
    ['18446744073709551615', '-0.05', '2023-11-14 22:13:20.123456', '2024-01-31', 'é', '[1, NULL]', "{'f1': 1}"],
    ['0', '1.23', '1969-12-31 23:59:59.999999', '1969-12-31', null, null, null],
  ]
  for (const layout of ['file', 'stream']) {
    const bytes = arrow.tableToIPC(table.concat(table), layout)
    t.strictSame((await read({ 't.arrow': bytes })).rows, [...rows, ...rows], layout)
    await t.rejects(read({ 't.arrow': bytes.subarray(0, -40) }), { code: 'XX001' }, `${layout} cut short`)
  }
  const { LZ4_FRAME } = arrow.CompressionType
  arrow.compressionRegistry.set(LZ4_FRAME, { ...arrow.compressionRegistry.get(LZ4_FRAME), encode: lz4.compress })
  const sevens = arrow.tableFromArrays({ n: new Int32Array(5000).fill(7) })
  const packed = arrow.tableToIPC(sevens, 'file', LZ4_FRAME)
  t.ok(packed.length < 5000)
  t.equal((await read({ 't.feather': packed })).rows.join(''), '7'.repeat(5000))
})

t.test('a folder of files is a table if they are parts of one, and otherwise a schema', async (t) => {
  const [orders, customers] = ['id,total,day\n1,2,x', 'id,name\n1,x']
  const warehouse = folderOf({
    'sales/orders.csv': orders,
    'sales/customers.csv': customers,
    'spark/part-00000-0b9f3c1e-7a52-4c1d-9e0a-5d2f8c7b6a41-c000.csv': orders,
    'spark/part-00001-0b9f3c1e-7a52-4c1d-9e0a-5d2f8c7b6a41-c000.csv': customers,
    'days/2025-01-01.csv': orders,
    'days/2025-01-02.csv': customers,
    'regions/north.csv': orders,
    'regions/south.csv': 'id,total,day,tax\n1,2,x,3',
    'numbered/table1.csv': 'a\n1',
    'numbered/table2.csv': 'b\n1',
    'twice/rates.csv': 'id\n1',
    'twice/rates.json': '{"id":1}',
  })
  const { tables } = await (await openCatalog({ warehouse })).list()
  t.strictSame(tables.map(({ schema, name }) => `${schema}.${name}`).sort(), [
    'numbered.table1',
    'numbered.table2',
    'public.days',
    'public.regions',
    'public.spark',
    'sales.customers',
    'sales.orders',
    'twice.rates',
    'twice.rates_2',
  ])
})
