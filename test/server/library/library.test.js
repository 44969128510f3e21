import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { tableFromArrays } from 'apache-arrow'
import t from 'tap'
import { openLake } from '../../../dist/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'

t.setTimeout(300_000)
const warehouse = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
const catalog = await openCatalog({ warehouse })
const name = { schema: 'public', name: 'Events' }
const creation = catalog.begin()
const columns = [
  { name: 'id', type: 'long', required: true },
  { name: 'kind', type: 'string' },
]
await creation.apply({
  kind: 'create-table',
  table: name,
  design: { columns, partitionBy: [{ column: 'kind', transform: 'identity' }] },
})
await creation.commit()
const lake = await openLake({ warehouse })
t.teardown(async () => {
  await Promise.all([lake.close(), catalog.close()])
  fs.rmSync(warehouse, { recursive: true })
})

const table = await lake.table('Events')
const events = (kind, ...ids) => tableFromArrays({ kind: ids.map(() => kind), id: Int32Array.from(ids) })

async function idsOf(options) {
  const ids = []
  for await (const batch of table.read(options)) ids.push(...batch.getChild('id'))
  return ids.map(Number).sort()
}

async function snapshots() {
  catalog.invalidate()
  return (await catalog.begin().target(name)).metadata.snapshots
}

await t.test('a writer commits when told, by size and by interval', async (t) => {
  const told = table.writer()
  await told.append(events('a', 1, 2))
  await told.append(events('b', 3).batches[0])
  t.same(await idsOf(), [])
  await told.close()
  t.same([await idsOf(), (await snapshots()).length], [[1, 2, 3], 1])
  await t.rejects(told.append(events('a', 9)), { code: '55000' })

  await table.writer({ commitBytes: 1 }).append(events('a', 4))
  t.same(await idsOf(), [1, 2, 3, 4])

  await table.writer({ commitIntervalMs: 1 }).append(tableFromArrays({ id: Int32Array.of(5) }))
  while ((await idsOf()).length < 5) await sleep(20)
})

await t.test('a writer that has failed says so, and has written nothing', async (t) => {
  const writer = table.writer()
  await writer.append(events('a', 6))
  await writer.append(tableFromArrays({ kind: ['a'] }))
  await t.rejects(writer.commit(), { code: '23502' })
  await t.rejects(writer.close(), { code: '23502' })
  t.same(await idsOf(), [1, 2, 3, 4, 5])
})

await t.test('reading takes a filter and a version', async (t) => {
  const [{ 'snapshot-id': version }] = await snapshots()
  t.same(await idsOf({ columns: ['id'], filter: 'kind = $1 and id > $2', values: ['a', 1] }), [2, 4])
  t.same(await idsOf({ version }), [1, 2, 3])
  const partitions = (await table.partitions({ version })).sort((a, b) => a.rows - b.rows)
  t.match(partitions, [
    { values: { kind: 'b' }, rows: 1, files: 1, bytes: Number },
    { values: { kind: 'a' }, rows: 2, files: 1 },
  ])
  await t.rejects(lake.table('events'), { code: '42P01' })
})
