// What writes leave in the warehouse, and what they do when they fail.
import fs from 'node:fs'
import path from 'node:path'
import { tableFromArrays, tableToIPC } from 'apache-arrow'
import { parquetMetadata } from 'hyparquet'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { writeRows } from '../../../dist/executor/modify/write-source.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { deletionVectorFile, readDeletionVector } from '../../../dist/lake/formats/index.js'
import { partitionColumns } from '../../../dist/lake/iceberg/index.js'
import { dice } from '../../lake/table/harness.js'
import { bodiesOf, codesOf, diagnosticOf, frame } from '../../support/raw-client.js'
import { startEmptyGateway } from './harness.js'

t.setTimeout(300_000)
const { run, rows, copy, client, connect, filesOf, warehouse } = await startEmptyGateway(t)
const catalog = await openCatalog({ warehouse })
t.teardown(() => catalog.close())

const value = async (sql) => (await rows(sql))[0][0]
const codeOf = async (sql) => (await run(sql)).code

function targetOf(name) {
  catalog.invalidate()
  return catalog.begin().target({ schema: 'public', name })
}

const dataFilesOf = async (name) => [...(await (await targetOf(name)).dataFiles(AbortSignal.timeout(60_000)))]

function footerOf(location) {
  const bytes = fs.readFileSync(location)
  return parquetMetadata(bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length))
}

const NESTED = [
  {
    name: 'point',
    type: {
      type: 'struct',
      fields: [
        { id: 0, name: 'x', required: true, type: 'int' },
        { id: 0, name: 'y', required: false, type: 'decimal(4,1)' },
      ],
    },
  },
  {
    name: 'counts',
    type: { type: 'map', 'key-id': 0, key: 'string', 'value-id': 0, value: 'decimal(30,2)', 'value-required': false },
  },
  {
    name: 'grid',
    type: {
      type: 'list',
      'element-id': 0,
      'element-required': false,
      element: { type: 'list', 'element-id': 0, element: 'int', 'element-required': false },
    },
  },
  { name: 'digest', type: 'fixed[4]' },
]

await t.test('nested columns get ids at every depth, and take only what they can hold', async (t) => {
  const transaction = catalog.begin()
  await transaction.apply({
    kind: 'create-table',
    table: { schema: 'public', name: 'nested' },
    design: { columns: NESTED },
  })
  await transaction.commit()
  await rows('invalidate metadata')
  await rows(
    `insert into nested values (row(1, 2.25), '{"a": 1234567890123456789012.25, "b": null}', '[[1, null], null, []]')`,
  )
  await rows('update nested set point.x = (point).x + 1')
  t.same(await rows('select * from nested'), [
    ['(2,2.3)', '{"a": 1234567890123456789012.25, "b": null}', '[[1, null], null, []]', null],
  ])
  const [[location]] = await dataFilesOf('nested')
  const unnamed = footerOf(location)
    .schema.slice(1)
    .filter((element) => element.field_id === undefined)
  t.same(
    unnamed.map(({ name }) => name),
    ['key_value', 'list', 'list'],
  )
  t.equal(await codeOf('insert into nested (point) values (row(null, 1))'), '23502')
  t.equal(await codeOf(`insert into nested (counts) values ('{"a": 1.234}')`), '22P02')
  t.match(await codeOf(`insert into nested (grid) values ('{"a": 1}')`), /^22/)
  t.equal(await codeOf(`insert into nested (digest) select 'abcd' from generate_series(1, 2)`), '0A000')
})

await t.test('a value that no file can hold fails its own statement, and leaves nothing', async (t) => {
  await rows('create table odd (n numeric(5,1), d date, ts timestamptz, clock time, a int[], ns numeric(3)[])')
  const refused = {
    n: ['NaN', '22003'],
    d: ['infinity', '22008'],
    ts: ['-infinity', '22008'],
    clock: ['24:00', '22008'],
    a: ['{{1},{2}}', '0A000'],
    ns: ['{NaN}', '22'],
  }
  for (const [column, [text, code]] of Object.entries(refused)) {
    t.match(await codeOf(`begin; insert into odd (${column}) values ('${text}')`), code, text)
    await rows('rollback')
    t.match(await codeOf(`insert into odd (${column}) select '${text}' from generate_series(1, 3)`), code)
    t.match((await copy(`copy odd (${column}) from stdin`, `${text}\n`)).code, code)
  }
  t.equal(await codeOf('insert into odd (n) select 1 / (g - 200000) from generate_series(1, 200000) g'), '22012')
  t.equal(await codeOf('insert into odd values (1) on conflict do nothing'), '0A000')
  const refusal = { code: '0A000', message: 'cannot write to table "hollow": it has no columns' }
  t.match(await run('create table hollow as select'), refusal)
  t.match(await run('select into hollow from odd'), refusal)
  t.match(await run('create table hollow (); insert into hollow default values'), refusal)
  await rows('begin; insert into odd (n) select 1 from generate_series(1, 2); rollback')
  t.same(filesOf('odd'), [])
})

await t.test('an encrypted table is given no file in the clear', async (t) => {
  await rows(`create table sealed as select g from generate_series(1, 2) g`)
  await rows(`alter table sealed set ('encryption.key-id' = 'k')`)
  const before = filesOf('sealed')
  const refusal = { code: '0A000', message: 'cannot write to table "sealed": it is encrypted' }
  for (const sql of [
    'insert into sealed values (3)',
    'insert into sealed table sealed',
    'update sealed set g = 0',
    'delete from sealed where g = 1',
    'optimize sealed',
  ]) {
    t.match(await run(`begin; ${sql}`), refusal, sql)
    await rows('rollback')
  }
  t.match(await copy('copy sealed from stdin', '3\n'), refusal)
  t.same(filesOf('sealed'), before)
})

await t.test('metrics count nulls and NaNs, and bound long text', async (t) => {
  await rows(
    `create table measured as select * from (values (1.5::float8, repeat('é', 300), -5), ('NaN', 'a', null), (null, 'b', 7)) v(f, s, i)`,
  )
  const metrics = (column) =>
    rows(
      `select m ->> 'null_value_count', m ->> 'nan_value_count', m ->> 'lower_bound', m ->> 'upper_bound'
      from (select readable_metrics -> '${column}' as m from "measured$files") f`,
    )
  t.same(await metrics('f'), [['1', '1', '1.5', '1.5']])
  t.same(await metrics('s'), [['0', null, 'a', `${'é'.repeat(15)}ê`]])
  t.same(await metrics('i'), [['1', null, '-5', '7']])
  const modes = { default: 'counts', 'column.f': 'none', 'column.s': 'full' }
  const properties = Object.entries(modes).map(([key, mode]) => `'write.metadata.metrics.${key}' = '${mode}'`)
  await rows(`alter table measured set (${properties}); insert overwrite measured table measured`)
  t.same(await metrics('f'), [[null, null, null, null]])
  t.same(await metrics('s'), [['0', null, 'a', 'é'.repeat(300)]])
  t.same(await metrics('i'), [['1', null, null, null]])
})

await t.test("another engine's write defaults are the columns' defaults", async (t) => {
  const columns = [
    { name: 'id', type: 'int' },
    { name: 'note', type: 'string', writeDefault: "it's \\" },
    { name: 'price', type: 'decimal(5,2)', writeDefault: '1.50' },
    { name: 'digest', type: 'binary', writeDefault: '00FF' },
    { name: 'at', type: 'timestamptz', writeDefault: '2017-11-16T22:31:08.123456+00:00' },
    { name: 'tags', type: { type: 'list', 'element-id': 0, element: 'string' }, writeDefault: ['a"b', null] },
  ]
  const transaction = catalog.begin()
  const table = { schema: 'public', name: 'defaulted' }
  await transaction.apply({ kind: 'create-table', table, design: { columns, formatVersion: 3 } })
  await transaction.commit()
  await rows('invalidate metadata')
  const rest = ['\\x00ff', '2017-11-16 22:31:08.123456+00', '{"a\\"b",NULL}']
  t.same(await rows('insert into defaulted values (1) returning *'), [['1', "it's \\", '1.50', ...rest]])
  await rows('alter table defaulted alter note drop default, alter price set default 2')
  t.same(await rows('insert into defaulted values (2) returning *'), [['2', null, '2.00', ...rest]])
})

await t.test('OPTIMIZE fails if a file has other rows than its manifest says', async (t) => {
  await rows('create table swapped as select g from generate_series(100, 102) g')
  const [[whole]] = await dataFilesOf('swapped')
  await rows('insert into swapped values (1)')
  const [other] = (await dataFilesOf('swapped')).find(([location]) => location !== whole)
  fs.copyFileSync(other, whole)
  t.match(await run('optimize table swapped'), { code: 'XX001', message: 'could not rewrite table "swapped"' })
  t.equal(filesOf('swapped').length, 2)
})

await t.test("a dropped table's files wait for those who are reading it", async (t) => {
  await rows('create table doomed as select g from generate_series(1, 3) g')
  const reader = await connect()
  await reader.query('declare c cursor with hold for table doomed')
  await rows('drop table doomed')
  t.equal(await codeOf('table doomed'), '42P01')
  t.equal((await reader.query('fetch all c')).rowCount, 3)
  await reader.query('close c')
  t.notOk(fs.existsSync(path.join(warehouse, 'doomed')))
})

await t.test('an error quotes its row only to a role that may read it', async (t) => {
  await rows(`create table secret (id int check (id > 0), word text); insert into secret values (1, 'hidden');
    create role blind; grant insert, update on secret to blind`)
  t.equal((await run('update secret set id = 0')).detail, 'Failing row contains (0, hidden).')
  await rows('set role blind')
  for (const sql of ['update secret set id = 0', 'insert into secret values (0)']) {
    const { code, detail } = await run(sql)
    t.strictSame([code, detail], ['23514', undefined], sql)
  }
  t.equal((await copy('copy secret (id) from stdin', '0\n')).detail, undefined)
  await rows('reset role')
})

// Each column's literal, its stored form, and its transforms.
const MICROS = -1_500_000n
const TIMES = ['identity', 'year', 'month', 'day', 'hour', 'bucket']
const SOURCES = {
  smallint: ['-7', -7, ['identity', 'bucket', 'truncate']],
  bigint: ['-9223372036854775808', -(2n ** 63n), ['identity', 'bucket', 'truncate']],
  'numeric(20,2)': ['-0.57', -57n, ['identity', 'bucket', 'truncate']],
  text: ['🦆é/a=bcdefgh', Buffer.from('🦆é/a=bcdefgh'), ['identity', 'bucket', 'truncate']],
  bytea: ['\\x00ff0102030405', Buffer.from('00ff0102030405', 'hex'), ['identity', 'bucket', 'truncate']],
  uuid: [
    'f79c3e09-677c-4bbd-a479-3f349cb785e7',
    Buffer.from('f79c3e09677c4bbda4793f349cb785e7', 'hex'),
    ['identity', 'bucket'],
  ],
  date: ['1969-12-31', -1, ['identity', 'year', 'month', 'day', 'bucket']],
  time: ['00:00:01.5', 1_500_000n, ['identity', 'bucket']],
  timestamp: ['1969-12-31 23:59:58.5', MICROS, TIMES],
  timestamptz: ['1970-01-01 00:59:58.5+01', MICROS, TIMES],
  bool: ['t', true, ['identity']],
  float8: ['1.5', 1.5, ['identity']],
}

await t.test('every transform gives the partition that pruning expects', async (t) => {
  const sources = Object.entries(SOURCES)
  const sizes = { bucket: 1009, truncate: 5 }
  const comparable = (one) => (one instanceof Uint8Array ? Buffer.from(one) : one)
  for (const name of new Set(sources.flatMap(([, [, , transforms]]) => transforms))) {
    const used = sources.filter(([, [, , transforms]]) => transforms.includes(name))
    const terms = used.map((_, i) =>
      name === 'identity' ? `c${i}` : `${name}(${name in sizes ? `${sizes[name]}, ` : ''}c${i})`,
    )
    await rows(`create table by_${name} (${used.map(([type], i) => `c${i} ${type}`)}) partitioned by (${terms});
      insert into by_${name} values (${used.map(([, [text]]) => `'${text}'`)}), (${used.map(() => 'null')})`)
    const { spec, fields } = await targetOf(`by_${name}`)
    const expected = partitionColumns(spec, fields).map(({ transform }, i) =>
      comparable(transform.apply(used[i][1][1])),
    )
    const partitions = (await dataFilesOf(`by_${name}`)).map(([, { partition }]) => partition.map(comparable))
    t.strictSame(partitions, [expected, used.map(() => null)], name)
  }
})

await t.test('files aim at the target size, and follow the sort order', async (t) => {
  await rows(`set parquet_file_size = '200kB'; create table sorted (id int, note text) sorted by (id desc);
    insert into sorted select g, md5(g::text) from generate_series(1, 50000) g;
    create table plain as select g from generate_series(1, 600000) g; reset parquet_file_size`)
  const files = await dataFilesOf('sorted')
  t.ok(files.length > 2 && files.every(([, { bytes }]) => bytes > 100_000 && bytes < 300_000))
  t.equal(
    await value('select count(*) from (select id, lag(id) over () as before from sorted) s where id <> before - 1'),
    '0',
  )
  t.ok((await dataFilesOf('plain')).length > 1)
  t.equal(await value('select count(distinct g) from plain'), '600000')
})

for (const version of [2, 3]) {
  await t.test(`deletes and compaction in version ${version}`, async (t) => {
    const name = `gone${version}`
    const deleteFiles = () => rows(`select file_format, spec_id, record_count from "${name}$files" where content = 1`)
    await rows(`create table ${name} (id int, k int) partitioned by (k) with ('format-version' = ${version});
      insert into ${name} select g, g % 3 from generate_series(1, 30) g`)
    await rows(`alter table ${name} set partitioned by (bucket(1, id))`)
    const before = filesOf(name)
    t.equal((await run(`delete from ${name} where k = 0`)).tag, 'DELETE 10')
    t.same(filesOf(name), before, 'whole files go without a new file')
    await rows(`delete from ${name} where id = 1`)
    await rows(`update ${name} set k = 9 where id in (4, 7)`)
    t.same(
      await deleteFiles(),
      version === 2
        ? [
            ['PARQUET', '0', '1'],
            ['PARQUET', '0', '2'],
          ]
        : [['PUFFIN', '0', '3']],
    )
    const kept = await rows(`table ${name}`)
    await rows(`optimize table ${name}`)
    t.same([await rows(`table ${name}`), await deleteFiles(), (await dataFilesOf(name)).length], [kept, [], 1])
    await rows(`delete from ${name} where id < 10`)
    await rows(`delete from ${name} where id >= 10`)
    t.same(await rows(`select 1 from "${name}$files"`), [], 'a file goes with its last row')
  })
}

await t.test('a row keeps its id through updates and compaction', async (t) => {
  await rows(`create table kept (id int) with ('format-version' = 3)`)
  for (const sql of ['insert into kept values (0), (1), (2)', 'update kept set id = 11 where id = 1', 'optimize kept'])
    await rows(sql)
  const [[location]] = await dataFilesOf('kept')
  fs.copyFileSync(location, path.join(warehouse, 'kept_file.parquet'))
  await rows('invalidate metadata')
  t.same(await rows('table kept_file'), [
    ['0', '0', '1'],
    ['11', '1', '2'],
    ['2', '2', '1'],
  ])
})

await t.test('a deletion vector reads back as it was written', async (t) => {
  const random = dice(3)
  const spread = (base, count, gap) => Array.from({ length: count }, (_, i) => base + i * gap + random.below(gap))
  for (const positions of [
    [0],
    spread(0, 4096, 16),
    spread(65_536, 4097, 3),
    [...spread(0, 9000, 50), ...spread(2 ** 32, 9, 1e5)],
  ]) {
    const { bytes, offset, length } = deletionVectorFile(positions, 'data')
    const read = [...readDeletionVector(bytes.subarray(offset, offset + length), '')]
    t.equal(read.join(), positions.join())
  }
})

await t.test('a batch of INSERTs makes one file, and each has its own error', async (t) => {
  await rows('create table batch (id int check (id >= 0)); begin')
  const insert = (id) => [serialize.bind({ statement: 'add', values: [String(id)] }), serialize.execute()]
  const parse = serialize.parse({ name: 'add', text: 'insert into batch values ($1)' })
  const answers = await client.exchange(
    parse,
    ...Array.from({ length: 300 }, (_, id) => insert(id)).flat(),
    serialize.sync(),
  )
  t.equal(bodiesOf(answers, 'C').length, 300)
  await rows('savepoint s')
  const failed = await client.exchange(...insert(300), ...insert(-1), ...insert(301), serialize.sync())
  t.equal(codesOf(failed), '2C2EZ')
  t.match(diagnosticOf(failed[3]), { C: '23514', t: 'batch', n: 'batch_id_check' })
  await rows('rollback to s; commit')
  t.same(await rows('select count(*), (select count(*) from "batch$snapshots") from batch'), [['300', '1']])
  t.equal(filesOf('batch').length, 1)
})

await t.test('whatever reads or changes a table finds the rows that were buffered', async (t) => {
  await rows('create table buffered (id int)')
  const after = async (sql) => {
    const outcome = await run(`begin; insert into buffered values (1); insert into buffered values (null); ${sql}`)
    await rows('rollback')
    return outcome
  }
  t.same((await after('select count(*) from buffered')).rows, [['2']])
  t.same((await after('select record_count from "buffered$files"')).rows, [['2']])
  t.same((await after('select where false; insert into buffered values (3); select count(*) from buffered')).rows, [
    ['3'],
  ])
  t.same((await after('savepoint s; insert into buffered values (3); rollback to s; table buffered')).rows.length, 2)
  t.same((await after('truncate buffered; table buffered')).rows, [])
  t.equal((await after('insert into buffered select record_count from "buffered$files"')).tag, 'INSERT 0 1')
  t.equal((await after('delete from buffered')).tag, 'DELETE 2')
  t.equal((await after('create temporary table copied as table buffered')).tag, 'SELECT 2')
  t.equal((await after('alter table buffered alter id set not null')).code, '23502')
  t.same(filesOf('buffered'), [])
  t.notOk((await run('create temporary table gone (id int); insert into gone values (1); discard temp')).code)
})

await t.test('CREATE TABLE AS writes its rows before it ends, so that a failure is its own', async (t) => {
  await rows('begin; create table at_once as select 1 as id')
  t.equal(filesOf('at_once').length, 1)
  await rows('rollback')
})

await t.test('buffered rows that cannot be written fail their transaction', async (t) => {
  await rows('create table blocked (id int)')
  fs.rmSync(path.join(warehouse, 'blocked', 'data'), { recursive: true, force: true })
  fs.writeFileSync(path.join(warehouse, 'blocked', 'data'), '')
  await rows('begin; savepoint s; insert into blocked values (1)')
  t.match(await codeOf('table blocked'), /^58/)
  fs.rmSync(path.join(warehouse, 'blocked', 'data'))
  await rows('rollback to s; insert into blocked values (2); commit')
  t.same(await rows('table blocked'), [['2']])
})

await t.test('INSERT OVERWRITE replaces every row', async (t) => {
  t.equal((await run('insert overwrite batch select id * 2 from batch where id < 2')).tag, 'INSERT 0 2')
  t.same(await rows('table batch'), [['0'], ['2']])
})

await t.test('COPY FROM reads Arrow, and ends cleanly when it is given up', async (t) => {
  await rows('create table loaded (id bigint, note text)')
  const stream = tableToIPC(tableFromArrays({ id: Int32Array.of(1, 2), note: ['a\tb\\N\n', null] }))
  t.equal(
    (await copy('copy loaded from stdin (format arrow)', stream.subarray(0, 99), stream.subarray(99))).tag,
    'COPY 2',
  )
  t.equal((await copy('copy loaded from stdin (format arrow)', stream.subarray(0, -30))).code, '22P04')
  const before = filesOf('loaded')
  const start = () =>
    client.send(serialize.query('copy loaded from stdin'), frame('d', '3\tx\n'.repeat(400_000))).until('G')
  await start()
  t.match(diagnosticOf((await client.exchange(frame('f', 'enough\0')))[0]), {
    C: '57014',
    M: 'COPY from stdin failed: enough',
  })
  await start()
  await (await connect()).query(`select pg_cancel_backend(${bodiesOf(client.greeting, 'K')[0].readInt32BE()})`)
  t.match(diagnosticOf((await client.until('Z'))[0]), { C: '57014' })
  client.send(frame('c'))
  t.same(
    [await rows('table loaded'), filesOf('loaded')],
    [
      [
        ['1', 'a\tb\\N\n'],
        ['2', null],
      ],
      before,
    ],
  )
})

await t.test('a large COPY loses no row between its threads', async (t) => {
  const lines = Array.from({ length: 200_000 }, (_, i) => `${i}\tthe note of row ${i}\n`).join('')
  t.equal((await copy('truncate loaded; copy loaded from stdin', lines)).tag, 'COPY 200000')
  t.equal(await value(`select count(distinct id) from loaded where note = 'the note of row ' || id`), '200000')
})

await t.test('a role changes only what it may', async (t) => {
  await rows('set role pg_read_all_data')
  for (const sql of [
    'insert into batch values (1)',
    'update batch set id = 1',
    'delete from batch',
    'optimize batch',
  ]) {
    t.equal(await codeOf(sql), '42501', sql)
  }
  t.equal((await copy('copy batch from stdin')).code, '42501')
  await rows('set role pg_write_all_data')
  t.equal((await copy('copy batch from stdin', '5\n')).tag, 'COPY 1')
  t.equal(await codeOf('update batch set id = id + 1'), '42501')
  t.equal((await run('delete from batch')).tag, 'DELETE 3')
  await rows('reset role')
  t.equal(await codeOf('delete from pg_class'), '42501')
})

await t.test('a file writer that reports fewer rows than it was given fails the write', async (t) => {
  const change = { plan: { kind: 'values', columns: [] }, returning: 0, table: { columns: [] } }
  function feedThree(reported) {
    async function* writeFiles({ copyReader, fileWriter }) {
      while (await copyReader.read());
      yield fileWriter.done({ rows: reported })
    }
    const batches = [{ bytes: Buffer.alloc(1), rows: 3 }]
    return writeRows({ kind: 'batches', batches, change, access: { workers: { run: writeFiles } } }, {})
  }
  await t.resolves(feedThree(3))
  await t.rejects(feedThree(2), /do not hold every row/)
})
