import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { TableWriter } from '../../../demo/table-writer.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import { connection, EVERYTHING, field, newFolder, signal, writeParquet } from '../table/harness.js'

const sample = `${newFolder()}/sample.parquet`
await writeParquet(sample, 'SELECT 1 AS id')

/** Each path gets the sample, or the given text. */
function warehouseOf(paths, texts = {}) {
  const warehouse = newFolder()
  for (const file of [...paths, ...Object.keys(texts)]) {
    fs.mkdirSync(path.dirname(`${warehouse}/${file}`), { recursive: true })
    fs.writeFileSync(`${warehouse}/${file}`, texts[file] ?? fs.readFileSync(sample))
  }
  return warehouse
}

const namesOf = (tables) => tables.map(({ schema, name }) => `${schema}.${name}`).sort()
const inPublic = (name) => ({ schema: 'public', name })
const createIceberg = (root, options) =>
  TableWriter.create(connection, { root, fields: [field(1, 'id', 'int', { doc: 'Key' })], ...options })

t.test('files and folders become tables and schemas', async (t) => {
  const long = 'x'.repeat(70)
  const paths = [
    'One.parquet',
    'one.snappy.parquet',
    `${long}.parquet`,
    'parts/a.parquet',
    'parts/b.parquet',
    'hive/k=1/a.parquet',
  ]
  const inSchemas = [
    'public/inner.parquet',
    'sales/single.parquet',
    'sales/many/a.parquet',
    '_lakewire/a.parquet',
    '.a.parquet',
  ]
  const warehouse = warehouseOf([...paths, ...inSchemas], { 'notes.txt': 'x' })
  fs.mkdirSync(`${warehouse}/empty`)
  await createIceberg(`${warehouse}/sales/ice`, { properties: { comment: 'Cold' } })
  const { schemas, tables, unreadable } = await (await openCatalog({ warehouse })).list()
  t.same(schemas, ['public', 'empty', 'sales'])
  t.same(namesOf(tables), [
    ...['One', 'hive', 'inner', 'one', 'parts', 'x'.repeat(63)].map((name) => `public.${name}`),
    ...['ice', 'many', 'single'].map((name) => `sales.${name}`),
  ])
  t.match(
    tables.find(({ name }) => name === 'ice'),
    { comment: 'Cold', estimatedRows: 0, columns: [{ name: 'id', comment: 'Key' }] },
  )
  t.same(unreadable, [])
})

t.test('an unreadable table fails alone, naming its file', async (t) => {
  const texts = {
    'cut.parquet': 'PAR1',
    'delta/_delta_log/0.json': '{}',
    'ice/metadata/v1.metadata.json': '{"format-version": 2',
    'mixed/b.orc': 'ORC',
  }
  const catalog = await openCatalog({
    warehouse: warehouseOf(['good.parquet', 'delta/a.parquet', 'mixed/a.parquet'], texts),
  })
  const { tables, unreadable } = await catalog.list()
  t.same(namesOf(tables), ['public.good'])
  t.same(namesOf(unreadable), ['public.cut', 'public.delta', 'public.ice', 'public.mixed'])
  await t.rejects(catalog.open(inPublic('cut')), { code: 'XX001', message: /cut\.parquet/ })
  await t.rejects(catalog.open(inPublic('delta')), { code: '0A000', message: /Delta Lake/ })
  await t.rejects(catalog.open(inPublic('ice')), { code: 'XX001', message: /v1\.metadata\.json/ })
  await t.rejects(catalog.open(inPublic('mixed')), { code: '0A000', message: /b\.orc.*ORC/ })
  await t.rejects(catalog.open(inPublic('absent')), { code: '42P01' })
  await t.rejects(catalog.open(inPublic('good'), { kind: 'ref', name: 'main' }), { code: '42809' })
})

t.test('a missing warehouse is one clear error', async (t) => {
  for (const warehouse of [`${newFolder()}/absent`, sample]) {
    await t.rejects(openCatalog({ warehouse }), {
      code: '58P01',
      message: `warehouse "${warehouse}" does not exist or is not a folder`,
    })
  }
})

t.test('an unchanged warehouse gives the same listing, without reading a file', async (t) => {
  const warehouse = warehouseOf(['a.parquet'])
  await createIceberg(`${warehouse}/ice`)
  const storage = { ...storageFor(warehouse) }
  const catalog = await openCatalog({ warehouse, storage })
  const listing = await catalog.list()
  storage.read = () => Promise.reject(new Error('read again'))
  catalog.invalidate()
  t.equal(await catalog.list(), listing)
})

t.test('commits, new tables and dropped tables show up by themselves', async (t) => {
  const warehouse = warehouseOf(['dropped.parquet', 'grown/a.parquet'])
  const writer = await createIceberg(`${warehouse}/ice`)
  const catalog = await openCatalog({ warehouse })
  const rowsOf = async (table) => (await table.planScan({ columns: [], filter: EVERYTHING }, signal)).rows
  const pinned = await catalog.open(inPublic('ice'))
  fs.copyFileSync(sample, `${warehouse}/grown/b.parquet`)
  t.equal(await rowsOf(await catalog.open(inPublic('grown'))), 2, 'plain files at once')
  await catalog.list()

  await writer.append([[1]])
  fs.renameSync(`${warehouse}/dropped.parquet`, `${warehouse}/added.parquet`)
  await sleep(2000)
  t.same(namesOf((await catalog.list()).tables), ['public.added', 'public.grown', 'public.ice'])
  t.equal(await rowsOf(await catalog.open(inPublic('ice'))), 1)
  t.equal(await rowsOf(pinned), 0, 'an open table stays as it was')
})

t.test('of writers that race to create a file, one wins', async (t) => {
  const folder = `${newFolder()}/metadata`
  const storage = storageFor(folder)
  const won = await Promise.all(['a', 'b', 'c'].map((text) => storage.create(`${folder}/v1`, Buffer.from(text))))
  t.equal(won.filter(Boolean).length, 1)
  t.equal(String(await storage.read(`${folder}/v1`)), 'abc'[won.indexOf(true)])
  t.same(await storage.list(folder), [{ name: 'v1', isFolder: false }])
})
