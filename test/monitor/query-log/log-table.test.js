import fs from 'node:fs'
import t from 'tap'
import { splitScan } from '../../../dist/engine/scan/index.js'
import { startWorkers } from '../../../dist/engine/workers/index.js'
import { Sections } from '../../../dist/lake/metastore/index.js'
import { LogStore, LogTable } from '../../../dist/monitor/query-log/index.js'
import { newFolder } from '../../lake/table/harness.js'

const DAY = 86_400_000
const workers = await startWorkers()
t.teardown(() => workers.close())
const caller = { catalog: { list: async () => ({ sections: Sections.EMPTY }) }, context: { role: 'postgres' } }

function openLogTable(t, warehouse) {
  const [store, failures] = [new LogStore({ warehouse }), []]
  const options = { store, workers, flushMillis: DAY, retentionDays: 7, onFailure: (error) => failures.push(error) }
  const logTable = new LogTable('notes', { started_at: 'timestamptz', text: 'text' }, options)
  t.teardown(() => logTable.close().then(() => store.close()))
  const request = { columns: ['text'], filter: { kind: 'and', operands: [] } }
  const scan = () => logTable.tableFor(caller).planScan(request, new AbortController().signal)
  async function write(age) {
    logTable.add({ reader: 1, started_at: Date.now() - age, text: 'note' })
    await logTable.flush()
  }
  return { logTable, failures, scan, write }
}

t.test('maintenance drops old days and merges small files, while two gateways write', async (t) => {
  const warehouse = newFolder()
  const [a, b] = [openLogTable(t, warehouse), openLogTable(t, warehouse)]
  await Promise.all([a.write(DAY), b.write(9 * DAY)])
  await a.write(9 * DAY)
  for (let i = 0; i < 7; i++) await Promise.all([a.write(DAY), b.write(DAY)])
  await b.write(DAY)
  const { files, rows, suppliedRows } = await a.scan()
  t.same([...a.failures, ...b.failures], [])
  t.same([files.length, rows, suppliedRows], [1, 16, []])
})

t.test('entries that cannot be written stay readable, and are written later', async (t) => {
  const warehouse = `${newFolder()}/late`
  const { logTable, failures, scan, write } = openLogTable(t, warehouse)
  await write(0)
  t.equal(failures.length, 1)
  t.match(await scan(), { rows: 1, files: { length: 0 } })
  fs.mkdirSync(warehouse)
  await write(0)
  await write(0)
  logTable.add({ started_at: Date.now(), text: 'waiting' })
  const pieces = splitScan(await scan(), 1)
  t.same(pieces.map(({ suppliedRows = [] }) => suppliedRows.length).filter(Boolean), [1])
  t.equal((await scan()).rows, 4)
})
