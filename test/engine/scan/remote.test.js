import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { openScan } from '../../../dist/engine/scan/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { DiskCache, storageFor } from '../../../dist/lake/storage/index.js'
import * as tables from '../../lake/table/harness.js'
import { startProxy } from '../../support/fault-proxy.js'
import { startS3 } from '../../support/s3-server.js'

const { connection, dice, EVERYTHING, newFolder, query, signal, withScan, writeParquet } = tables
const MB = 2 ** 20

const s3 = await startS3()
const proxy = await startProxy(s3.url)
t.teardown(() => [proxy, s3].map((server) => server.close()))

const local = newFolder()
const MIXED = `select i as id, (i // 700)::int as step, (i / 7 - 900)::decimal(9,2) as small, (i * 3 - 9000)::decimal(30,4) as wide,
  date '1969-01-01' + (i // 9)::int as day, make_timestamp(i * 1000003)::timestamp_ms as at, printf('%06d, a long text', i) as label,
  case when i % 5000 = 7 then 'nan'::double when i not between 4096 and 8191 then i / 4 end as ratio, i % 3 = 0 as flag,
  case when i % 4 > 0 then [{a: i, b: 'element number ' || i}, null] end as items, map {'k': i} as pairs from range(20000) r(i)`
await writeParquet(`${local}/mixed.parquet`, MIXED, ', row_group_size 2048')
for (const part of [0, 1, 2]) {
  const rows = `select i as id, hash(i) // 4 as noise, md5(i::text) as text from range(${part * 102400}, ${(part + 1) * 102400}) r(i)`
  await writeParquet(`${local}/large/${part}.parquet`, rows, ', row_group_size 10240')
}
s3.putFolder('b/lake', local)

async function plannerWith(maxBytes, warehouse = 's3://b/lake') {
  const cache = { folder: newFolder(), maxBytes }
  const storage = storageFor(warehouse, { s3: { ...s3.settings, endpoint: proxy.url, attempts: 2 }, cache })
  const catalog = await openCatalog({ warehouse, storage })
  proxy.takeDataBytes()
  async function plan(name, columns, filter = EVERYTHING) {
    const table = await catalog.open({ schema: 'public', name })
    const request = { columns: columns ?? table.definition.columns.map((column) => column.name), filter }
    return structuredClone(await table.planScan(request, signal))
  }
  return { plan, folder: cache.folder }
}

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .map((name) => path.join(folder, name))
    .filter((file) => fs.statSync(file).isFile())
const diskBytes = (folder) => filesIn(folder).reduce((sum, file) => sum + fs.statSync(file).blocks * 512, 0)
const digest = (sql) => `select count(*), sum(hash(s)) from (${sql}) s`
const localPlan = (name, columns) => tables.planOf({ root: `${local}/${name}` }, { columns })

t.test('every type arrives whole, fetched first or piece by piece', async (t) => {
  const expected = await withScan(await localPlan('mixed'), digest)
  for (const maxBytes of [100 * MB, MB / 4]) {
    const { plan } = await plannerWith(maxBytes)
    t.same(await withScan(await plan('mixed'), digest), expected)
  }
})

t.test('pruning row groups never changes a result', async (t) => {
  const { below, pick, times } = dice(5)
  const probes = {
    id: (i) => [BigInt(i), i],
    step: (i) => [Math.floor(i / 700), Math.floor(i / 700)],
    small: (i) => [(i / 7 - 900).toFixed(3), (i / 7 - 900).toFixed(3)],
    wide: (i) => [String(i * 3 - 9000), i * 3 - 9000],
    day: (i) => [Math.floor(i / 9) - 365, `date '1969-01-01' + ${Math.floor(i / 9)}`],
    at: (i) => [BigInt(i) * 1000000n, `make_timestamp(${i}000000)`],
    label: (i) => [String(i).padStart(6, '0'), `'${String(i).padStart(6, '0')}'`],
    ratio: (i) => [i / 4, i / 4],
  }
  const columns = Object.keys(probes)
  const whole = await localPlan('mixed', columns)
  function test() {
    const column = pick(columns)
    const name = (columns.indexOf(column) + 10).toString(36)
    const operator = pick(['=', '=', '<', '<=', '>', '>=', '<>', 'is null'])
    const [value, sql] = probes[column](below(2) ? below(20000) : 2048 * below(10))
    if (operator === 'is null') return { filter: { kind: 'is-null', column }, sql: `${name} is null` }
    return { filter: { kind: 'compare', column, operator, value }, sql: `${name} ${operator} ${sql}` }
  }
  let skipping = 0
  for (let round = 0; round < 20; round++) {
    const { plan } = await plannerWith(round % 10 ? 100 * MB : MB / 2)
    const [kind, tests] = [pick(['and', 'or']), times(1 + below(2), test)]
    const where = tests.map(({ sql }) => sql).join(` ${kind} `)
    const remote = await plan('mixed', columns, { kind, operands: tests.map(({ filter }) => filter) })
    const filtered = (sql) => digest(`${sql} where ${where}`)
    t.same(await withScan(remote, filtered), await withScan(whole, filtered), where)
    skipping += (await withScan(remote, digest))[0][0] < 20000
  }
  t.ok(skipping > 5, 'row groups were skipped')
})

t.test('only the needed chunks are fetched, and only once', async (t) => {
  const { plan, folder } = await plannerWith(100 * MB)
  const scanPlan = await plan('large', ['id', 'noise'], {
    kind: 'compare',
    column: 'id',
    operator: '<',
    value: 153600n,
  })
  const [[needed]] = await query(
    `select sum(total_compressed_size)::int / 2 from parquet_metadata('${local}/large/*') where column_id < 2`,
  )
  const run = async () => {
    const scan = await openScan(scanPlan, ['id', 'noise'], connection, signal)
    t.same(await query(`select count(*), max(noise) > 0 from (${scan.sql}) where id < 153600`), [['153600', true]])
    await scan.close()
    t.equal(scan.traffic.fetchedBytes, proxy.takeDataBytes())
    return scan.traffic
  }
  const cold = await run()
  t.ok(cold.fetchedBytes > needed && cold.fetchedBytes < 1.15 * needed, `${cold.fetchedBytes} bytes for ${needed}`)
  const warm = await run()
  t.equal(warm.fetchedBytes, 0)
  t.ok(warm.cachedBytes >= needed)

  for (const file of filesIn(folder)) fs.truncateSync(file, 1000)
  t.ok((await run()).fetchedBytes > needed, 'a damaged copy is replaced')
})

t.test('a limit fetches little', async (t) => {
  const { plan } = await plannerWith(100 * MB)
  t.equal((await withScan(await plan('large'), (sql) => `${sql} limit 10`)).length, 10)
  t.ok(proxy.takeDataBytes() < diskBytes(`${local}/large`) / 5)
})

t.test('a table larger than the cache is scanned within its bound', async (t) => {
  const expected = await withScan(await localPlan('large'), digest)
  for (const maxBytes of [6 * MB, 12 * MB]) {
    const { plan, folder } = await plannerWith(maxBytes)
    t.same(await withScan(await plan('large'), digest), expected)
    t.ok(diskBytes(folder) <= maxBytes && maxBytes < diskBytes(`${local}/large`))
    t.same(
      filesIn(folder).filter((file) => file.includes('in-use')),
      [],
    )
  }
})

t.test('the query never sees the rows that stand for waiting', async (t) => {
  const { plan } = await plannerWith(MB / 4)
  const guarded = (sql) => `select count(*) from (${sql}) where case when a is null then error('seen') else true end`
  t.same(await withScan(await plan('mixed', ['id']), guarded), [['20000']])
})

t.test('deletes apply to a table that is read in pieces', async (t) => {
  const fields = [tables.field(1, 'id', 'long'), tables.field(2, 'name', 'string')]
  const writer = await tables.createTable(fields)
  for (const start of [0n, 10n, 20n]) await writer.append([1n, 2n, 3n].map((i) => [start + i, `row ${start + i}`]))
  const keys = await writer.writeFile([[2n], [21n]], { fields: [fields[0]] })
  await writer.add([{ ...keys, content: 2, equality_ids: [1] }])
  s3.putFolder('b/iceberg/t', writer.root)
  for (const maxBytes of [100 * MB, MB / 4]) {
    const { plan } = await plannerWith(maxBytes, 's3://b/iceberg')
    t.same(await tables.rowsOfPlan(await plan('t', ['name'])), await tables.rowsOf(writer, { columns: ['name'] }))
    t.equal((await tables.rowsOfPlan(await plan('t', []))).length, 7)
  }
})

t.test('a failure part of the way fails the query, and spoils no later one', async (t) => {
  const { plan } = await plannerWith(100 * MB)
  const scanPlan = await plan('large', ['noise'])
  proxy.faultFor = ({ url }) => url.includes('2.parquet') && 'cut'
  await t.rejects(withScan(scanPlan, digest), /could not read file "s3:\/\/b\/lake\/large\/2.parquet"/)
  proxy.faultFor = () => undefined
  t.same(await withScan(scanPlan, digest), await withScan(await localPlan('large', ['noise']), digest))
})

t.test('parts of two versions of a file are never mixed', async (t) => {
  const { plan } = await plannerWith(100 * MB)
  const [ids, labels] = [await plan('mixed', ['id']), await plan('mixed', ['label'])]
  await withScan(ids, digest)
  s3.put('b/lake/mixed.parquet', Buffer.from(s3.objects.get('b/lake/mixed.parquet').bytes).fill(1, 100, 200))
  await t.rejects(withScan(labels, digest), { code: '40001' })
})

t.test('the cache evicts the idle, spares the borrowed, and takes back what the dead held', async (t) => {
  const cache = DiskCache.at({ folder: newFolder(), maxBytes: MB })
  const leases = {}
  for (const key of ['borrowed', 'idle', 'abandoned']) {
    leases[key] = await cache.newFile()
    fs.writeFileSync(leases[key], Buffer.alloc(MB / 4, 1))
    await cache.publish(leases[key], key)
  }
  await cache.release(leases.idle)
  fs.renameSync(leases.abandoned, leases.abandoned.replace(new RegExp(`-${process.pid}-\\d+-`), `-${process.pid}-1-`))
  await cache.makeRoom(MB)
  t.same(await Promise.all(Object.keys(leases).map(async (key) => Boolean(await cache.acquire(key)))), [
    true,
    false,
    false,
  ])
})
