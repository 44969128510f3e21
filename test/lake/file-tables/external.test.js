import fs from 'node:fs'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { createTable, EVERYTHING, field, rowsOfPlan, signal } from '../table/harness.js'
import { folderOf } from './harness.js'

const named = (name) => ({ schema: 'public', name })
const spec = { location: '_raw/prices.txt', format: 'csv', options: { decimal_separator: ',' } }
const create = { kind: 'create-external-table', table: named('prices'), spec }
const namesIn = async (catalog) => (await catalog.list()).tables.map(({ name }) => name)

async function pricesIn(catalog, name, version) {
  const table = await catalog.open(named(name), version)
  return (await rowsOfPlan(await table.planScan({ columns: ['price'], filter: EVERYTHING }, signal))).flat()
}

async function commit(catalog, operation) {
  const transaction = catalog.begin()
  await transaction.apply(operation)
  await transaction.commit()
}

t.test('an external table lasts until it is dropped, and its files outlast it', async (t) => {
  const warehouse = folderOf({ '_raw/prices.txt': 'id;price\n1;1,234\n', 'other.csv': 'a\n1' })
  const file = `${warehouse}/_raw/prices.txt`
  const catalog = await openCatalog({ warehouse })
  const transaction = catalog.begin()
  await transaction.apply(create)
  t.strictSame(await pricesIn(transaction, 'prices'), ['1.234'])
  t.strictSame(await namesIn(catalog), ['other'], 'unseen before the commit')
  await transaction.commit()

  const later = await openCatalog({ warehouse })
  t.equal(await later.list(), await later.list())
  fs.appendFileSync(file, '2;5,678\n')
  t.strictSame(await pricesIn(later, 'prices'), ['1.234', '5.678'])
  await t.rejects(commit(later, create), { code: '42P07' })
  await t.rejects(commit(later, { ...create, table: named('other') }), { code: '42P07' })
  await t.rejects(commit(later, { ...create, table: named('x'), spec: { ...spec, location: 'no' } }), { code: '58P01' })
  await t.rejects(later.begin().target(named('prices')), { code: '42809' })

  await commit(later, { kind: 'rename-table', table: named('prices'), to: named('costs') })
  t.strictSame(await namesIn(later), ['other', 'costs'])
  await commit(later, { kind: 'drop-table', table: named('costs') })
  t.strictSame(await namesIn(await openCatalog({ warehouse })), ['other'])
  t.ok(fs.existsSync(file))
})

t.test('an Iceberg table elsewhere is followed from commit to commit, and is never written', async (t) => {
  const writer = await createTable([field(1, 'price', 'int')])
  await writer.append([[1]])
  const first = BigInt(writer.metadata['current-snapshot-id'])
  const catalog = await openCatalog({ warehouse: folderOf({ 'other.csv': 'a\n1' }) })
  const declare = (name, more) =>
    commit(catalog, { ...create, table: named(name), spec: { location: writer.root, options: {}, ...more } })
  await declare('found')
  await declare('stated', { format: 'iceberg' })
  await declare('one_file', { location: 'other.csv' })
  await writer.append([[2]])
  for (const name of ['found', 'stated']) t.strictSame((await pricesIn(catalog, name)).sort(), [1, 2])
  t.strictSame(await pricesIn(catalog, 'found', { kind: 'snapshot', id: first }), [1])

  await t.rejects(catalog.begin().target(named('found')), { code: '42809' })
  await t.rejects(declare('x', { options: { header: 'true' } }), { code: '0A000' })
  await t.rejects(declare('x', { format: 'parquet' }), { code: '0A000' }, 'its data files alone are not the table')
  await t.rejects(declare('x', { format: 'iceberg', location: '_nowhere' }), { code: '58P01' })
  await commit(catalog, { kind: 'drop-table', table: named('found') })
  t.strictSame((await pricesIn(catalog, 'stated')).sort(), [1, 2])
})
