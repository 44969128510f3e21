// Spark and PyIceberg read what we wrote, and Spark changes the same tables in turn with us and at the same time.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { startSpark } from '../spark/tools.js'
import { check } from '../support/check.js'
import { runPython } from '../support/python.js'

const LONG = 'a text that is longer than its bounds'
const UUIDS = ['0', '1', '7'].map((digit) => `'${digit}79c3e09-677c-4bbd-a479-3f349cb785e7'`)

// A type, its transforms, and three values in order. Spark has no time type, and PyIceberg's filters have no bytes.
const TYPES = {
  boolean: { transforms: ['v'], values: ['false', 'true', 'true'] },
  integer: { transforms: ['v', 'bucket(4, v)', 'truncate(10, v)'], values: ['-11', '0', '2147483647'] },
  bigint: { transforms: ['v', 'bucket(4, v)', 'truncate(10, v)'], values: ['-11', '5', '9007199254740993'] },
  real: { transforms: ['v'], values: ['-1.5', '0.0', '2.25'] },
  'double precision': { transforms: ['v'], values: ['-1.5', '0.0', '2.25'] },
  'numeric(9,2)': { transforms: ['v', 'bucket(4, v)', 'truncate(50, v)'], values: ['-10.65', '0.01', '1234567.89'] },
  'numeric(30,2)': { transforms: ['v', 'bucket(4, v)'], values: ['-10.65', '0.01', '1234567890123456789012.89'] },
  text: { transforms: ['v', 'bucket(4, v)', 'truncate(2, v)'], values: [`'${LONG} 1'`, `'${LONG} 2'`, "'é😀z'"] },
  date: {
    transforms: ['v', 'bucket(4, v)', 'year(v)', 'month(v)', 'day(v)'],
    values: ["'1969-12-31'", "'1970-01-01'", "'2024-02-29'"],
  },
  timestamp: {
    transforms: ['v', 'bucket(4, v)', 'year(v)', 'month(v)', 'day(v)', 'hour(v)'],
    values: ["'1969-12-31T23:59:59.999999'", "'1970-01-01T00:00:00'", "'2024-02-29T12:30:00.000001'"],
  },
  timestamptz: {
    transforms: ['v', 'bucket(4, v)', 'year(v)', 'month(v)', 'day(v)', 'hour(v)'],
    values: ["'1969-12-31T23:59:59.999999+00:00'", "'1970-01-01T00:00:00+00:00'", "'2024-02-29T23:30:00-05:00'"],
  },
  time: { transforms: ['v', 'bucket(4, v)'], values: ["'00:00:00'", "'12:00:00.000001'", "'23:59:59'"], spark: false },
  uuid: { transforms: ['bucket(4, v)'], values: UUIDS },
  // PyIceberg 0.12 cannot filter by a partition whose value is a UUID, even in its own tables.
  'pg_catalog.uuid': { transforms: ['v'], values: UUIDS, pyiceberg: false },
  bytea: {
    transforms: ['v', 'bucket(4, v)', 'truncate(1, v)'],
    values: ["'\\x00'", "'\\x7f01'", "'\\xffff'"],
    spark: (value) => value.replace("'\\x", "x'"),
    pyiceberg: false,
  },
}

const idsOf = (rows) => rows.map(([id]) => Number(id))

export default async function writes() {
  const warehouse = scratchFolder('writes')
  const [spark, gateway] = await Promise.all([startSpark(warehouse), startGateway(warehouse)])
  const client = await connect(gateway.address)
  const ours = (sql) => rowsOf(client, sql)
  await ours('create schema db')
  const scans = []
  for (const version of [2, 3]) {
    for (const [type, sample] of Object.entries(TYPES)) {
      await check(`v${version}: ${type} ${sample.spark === false ? 'is written' : 'is read by Spark'}`, async () => {
        const { table, filters } = await writeSample(ours, version, type, sample)
        if (sample.pyiceberg !== false) scans.push({ name: `v${version}: ${type}`, table, filters })
        if (sample.spark !== false) await compareWithSpark(spark, table, filters, sample.spark)
      })
    }
    await check(`v${version}: we and Spark take turns`, () => takeTurns(ours, spark, version))
  }
  await compareWithPyiceberg(warehouse, scans)
  await check('Spark reads a converted folder, and a tag of it', () => convert(ours, spark, warehouse))
  await check('appends that race with Spark lose nothing', () => race(ours, spark))
}

/** The values under no partitioning and under each transform in turn, less one deleted row, with our own answers. */
async function writeSample(ours, version, type, { transforms, values }) {
  const table = `${type.replace(/\W/g, '_')}_v${version}`
  await ours(`create table db.${table} (id int, v ${type}) with ("format-version" = ${version})`)
  for (const [i, transform] of [undefined, ...transforms].entries()) {
    if (transform) await ours(`alter table db.${table} set partitioned by (${transform})`)
    const rows = [...values, 'null', values[0]].map((value, j) => `(${10 * i + j}, ${value})`)
    await ours(`insert into db.${table} values ${rows}`)
  }
  await ours(`delete from db.${table} where id % 10 = 4`)
  const conditions = ['v is null', ...values.map((value) => `v = ${value}`)]
  if (type !== 'boolean') conditions.push(`v < ${values[1]}`, `v >= ${values[2]}`)
  const filters = []
  for (const condition of conditions) {
    const ids = idsOf(await ours(`select id from db.${table} where ${condition} order by id`))
    assert.ok(ids.length > transforms.length, `we find too few rows where ${condition}`)
    filters.push({ condition, ids })
  }
  return { table, filters }
}

async function compareWithSpark(spark, table, filters, translate = (sql) => sql) {
  const scans = filters.map(({ condition }, i) => `select id, ${i} as i from db.${table} where ${translate(condition)}`)
  const rows = await spark(`${scans.join(' union all ')} order by id`)
  const found = filters.map(({ condition }, i) => ({ condition, ids: idsOf(rows.filter((row) => row[1] === `${i}`)) }))
  assert.deepEqual(found, filters)
}

async function compareWithPyiceberg(warehouse, scans) {
  const requests = scans.flatMap(({ table, filters }) =>
    filters.map(({ condition }) => [`${warehouse}/db/${table}`, condition]),
  )
  const answers = JSON.parse(await runPython('pyiceberg/read_tables.py', [], { input: JSON.stringify(requests) }))
  for (const { name, filters } of scans) {
    const found = filters.map(({ condition }) => ({ condition, ids: answers.shift() }))
    await check(`${name} is read by PyIceberg`, () => assert.deepEqual(found, filters))
  }
}

async function takeTurns(ours, spark, version) {
  const table = `db.turns_v${version}`
  const modes = ['delete', 'update', 'merge'].map((verb) => `'write.${verb}.mode' = 'merge-on-read'`)
  await spark(`create table ${table} (id int, n int) partitioned by (bucket(2, id))
    tblproperties ('format-version' = '${version}', 'commit.manifest.min-count-to-merge' = '3', ${modes})`)
  const turns = [
    [spark, `insert into ${table} select id, 0 from range(10)`],
    [ours, `delete from ${table} where id = 1`],
    [spark, `delete from ${table} where id = 2`],
    [ours, `update ${table} set n = n + 1 where id < 6`],
    [spark, `update ${table} set n = n + 10 where id > 3`],
    [ours, `alter table ${table} alter id type bigint, add note text`],
    [ours, `insert into ${table} values (20, 20, 'ours')`],
    [spark, `insert into ${table} values (21, 21, 'theirs')`],
    [ours, `optimize table ${table}`],
    [ours, `alter table ${table} execute expire_snapshots(older_than => now())`],
    [ours, `alter table ${table} execute remove_orphan_files('0s')`],
    [spark, `delete from ${table} where id = 9`],
  ]
  const select = `select id, n from ${table} order by id`
  const lineage = `select id, _row_id from ${table} where id < 9 and id not in (1, 2) order by id`
  let rowIds
  for (const [engine, sql] of turns) {
    await engine(sql)
    await ours('invalidate metadata')
    assert.deepEqual({ sql, rows: await ours(select) }, { sql, rows: await spark(select) })
    if (version < 3) continue
    const found = await spark(lineage)
    rowIds ??= found
    assert.deepEqual({ sql, rowIds: found }, { sql, rowIds })
  }
  assert.equal((await ours(select)).join(' '), '0,1 3,1 4,11 5,11 6,10 7,10 8,10 20,20 21,21')
}

async function convert(ours, spark, warehouse) {
  await spark(
    `insert overwrite directory '${warehouse}/db/plain/part=1' using parquet select id, array(id) as list from range(3)`,
  )
  await ours('invalidate metadata')
  await ours('alter table db.plain execute convert_to_iceberg')
  await ours('alter table db.plain create tag first')
  await ours('delete from db.plain where id = 1')
  assert.deepEqual(idsOf(await spark('select list[0] from db.plain where part = 1 order by id')), [0, 2])
  assert.deepEqual(idsOf(await spark("select id from db.plain version as of 'first' order by id")), [0, 1, 2])
}

async function race(ours, spark) {
  await ours('create table db.raced (id int) with ("commit.retry.num-retries" = 100)')
  const acknowledged = []
  let isRacing = true
  const insert = (engine, id) => engine(`insert into db.raced values (${id})`).then(() => acknowledged.push(id))
  const theirs = async () => {
    for (let id = -1; id >= -8; id--) await insert(spark, id)
  }
  const own = async () => {
    for (let id = 0; isRacing; id++) await insert(ours, id).then(() => sleep(Math.random() * 300))
  }
  const stop = () => {
    isRacing = false
  }
  await Promise.all([theirs().finally(stop), own()])
  await ours('invalidate metadata')
  acknowledged.sort((a, b) => a - b)
  for (const engine of [ours, spark])
    assert.deepEqual(idsOf(await engine('select id from db.raced order by id')), acknowledged)
}
