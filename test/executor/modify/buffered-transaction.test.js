// What becomes of buffered rows when their flush fails, or is still running.
import os from 'node:os'
import t from 'tap'
import { BufferedTransaction } from '../../../dist/executor/modify/index.js'

const table = { schema: 'public', name: 'notes', columns: [{ name: 'id', type: { kind: 'int4' } }] }
const insert = { table, plan: { kind: 'values', columns: [] }, returning: 0 }

/** A transaction with one buffered row, which `write` stands in for the worker of. `calls` are those that got through. */
async function withBufferedRow(write) {
  const calls = []
  const target = { table: { definition: table }, fields: [], properties: {}, dataFolder: os.tmpdir() }
  const underlying = { hasChanges: false, target: async () => target }
  for (const name of ['open', 'commit', 'rollback']) underlying[name] = async () => void calls.push(name)
  async function* run({ copyReader, fileWriter }) {
    while (await copyReader.read());
    await write(calls)
    yield fileWriter.done({ rows: 1, added: [] })
  }
  const execution = { workers: { run }, caller: { context: { settings: { parquet_file_size: '' } } } }
  const transaction = new BufferedTransaction(underlying)
  await transaction.append(insert, execution, [{ bytes: Buffer.alloc(1), rows: 1 }], true)
  return { transaction, calls }
}

const slowly = (calls) => new Promise(setImmediate).then(() => calls.push('write'))

t.test('a failed flush fails the commit, even if its error was caught', async (t) => {
  const { transaction, calls } = await withBufferedRow(() => Promise.reject(new Error('disk full')))
  await t.rejects(transaction.open(table), /disk full/)
  await t.rejects(transaction.commit({}), /disk full/)
  await transaction.rollback()
  await transaction.commit({})
  t.same(calls, ['rollback', 'commit'])
})

t.test('tables that are opened at once all wait for one flush', async (t) => {
  const { transaction, calls } = await withBufferedRow(slowly)
  await Promise.all([transaction.open(table), transaction.open(table)])
  t.same(calls, ['write', 'open', 'open'])
})

t.test('a rollback waits for a flush that is running, and starts none', async (t) => {
  const running = await withBufferedRow(slowly)
  await Promise.all([running.transaction.open(table), running.transaction.rollback()])
  t.equal(running.calls[0], 'write')
  const waiting = await withBufferedRow(slowly)
  await waiting.transaction.rollback()
  await waiting.transaction.commit({})
  t.same(waiting.calls, ['rollback', 'commit'])
})
