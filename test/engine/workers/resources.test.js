import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { promisify } from 'node:util'
import t from 'tap'
import { TYPES } from '../../../dist/common/types/index.js'
import { QuickRuns } from '../../../dist/engine/workers/thread/profiler.js'
import { until } from '../../executor/admission/harness.js'
import { startTestWorkers } from './harness.js'

const { int8 } = TYPES
const ENDLESS = 'SELECT i FROM range(1000000000000000) AS t(i)'
const SMALL = { memory: 64 * 2 ** 20 }

const scratchDirectory = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
t.teardown(() => fs.rmSync(scratchDirectory, { recursive: true, force: true }))
// An empty file that names the folder's owner stays for as long as the worker.
const spillFiles = () =>
  fs.readdirSync(scratchDirectory, { recursive: true }).filter((name) => /duckdb_temp.*(?<!_owner)$/.test(name))

const threads = new Set()
process.on('worker', (thread) => {
  threads.add(thread)
  thread.once('exit', () => threads.delete(thread))
})

await t.test('each job runs within its own grant', async (t) => {
  const { rows } = await startTestWorkers(t, { scratchDirectory })
  const sql = "SELECT current_setting('memory_limit'), current_setting('threads')::VARCHAR"
  const limits = (grant) => rows(sql, [TYPES.text, TYPES.text], { grant })
  t.same(await limits({ memory: 2 ** 30, threads: 1 }), [['1.0 GiB', '1']])
  t.same(await limits({ memory: 2 ** 40 }), [['1.0 TiB', `${os.availableParallelism()}`]])
  t.same(await limits(SMALL), [['64.0 MiB', '1']])
})

await t.test('spill files go with their query, and with a gateway that was killed', async (t) => {
  const { stream } = await startTestWorkers(t, { scratchDirectory })
  const sorted = stream('SELECT i FROM range(8000000) AS t(i) ORDER BY hash(i)', [int8], { grant: SMALL })
  await sorted.next()
  t.not(spillFiles().length, 0)
  await sorted.return()
  await until(() => spillFiles().length === 0)

  const [living] = fs.readdirSync(scratchDirectory)
  const script = `
    const { startTestWorkers } = await import(${JSON.stringify(new URL('harness.js', import.meta.url))})
    const { rows } = await startTestWorkers({ teardown() {} }, ${JSON.stringify({ scratchDirectory })})
    await rows('${ENDLESS} ORDER BY hash(i)', ${JSON.stringify([int8])}, ${JSON.stringify({ grant: SMALL })})`
  const child = spawn(process.execPath, ['-e', `(async () => {${script}})()`])
  t.teardown(() => child.kill('SIGKILL'))
  await until(() => spillFiles().length > 0)
  child.kill('SIGKILL')
  await once(child, 'close')
  t.not(spillFiles().length, 0)
  await startTestWorkers(t, { scratchDirectory })
  t.same(spillFiles(), [])
  t.ok(fs.readdirSync(scratchDirectory).includes(living), "a living gateway's folder stays")
})

await t.test("values that would fill a worker's heap fail their query, and not the process", async (t) => {
  const sql = `SELECT max(length(lakewire_jsonb_text('"' || repeat('x', 100000 + i) || '"'))) FROM range(2000) AS t(i)`
  const script = `
    const { startTestWorkers } = await import(${JSON.stringify(new URL('harness.js', import.meta.url))})
    const { rows, workers } = await startTestWorkers({ teardown() {} })
    console.log(await rows(${JSON.stringify(sql)}, ${JSON.stringify([int8])}).catch((error) => error.code))
    await workers.close()`
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--max-old-space-size=100',
    '-e',
    `(async () => {${script}})()`,
  ])
  t.equal(stdout, '53200\n')
})

await t.test('a quick query is profiled ten times a second, and again once it has been slow', async (t) => {
  const runs = new QuickRuns()
  const shape = (key) => QuickRuns.shapeOf({ sql: `SELECT c1 FROM t WHERE c2 = ${key} OR c3 = '${key}'`, scans: [] })
  const seen = []
  for (let key = 0; key < 12; key++) {
    seen.push(runs.areEnough(shape(key)))
    runs.note(shape(key), key < 10 ? 1 : 500)
  }
  t.same([seen.indexOf(true), seen.lastIndexOf(true)], [10, 10])
})

await t.test('idle workers are retired, all but one', async (t) => {
  const { stream, rows } = await startTestWorkers(t, { scratchDirectory, idleMillis: 100 })
  const open = [1, 2, 3].map(() => stream(ENDLESS, [int8]))
  await Promise.all(open.map((each) => each.next()))
  t.equal(threads.size, 3)
  await Promise.all(open.map((each) => each.return()))
  await until(() => threads.size === 1)
  t.same(await rows('SELECT 1', [int8]), [['1']])
})

await t.test('more busy queries than libuv has threads leave one for files, and for those that bypass', async (t) => {
  const { stream, rows } = await startTestWorkers(t, { scratchDirectory })
  const busy = [1, 2, 3, 4, 5].map(() => stream(`SELECT max(i) FROM (${ENDLESS})`, [int8], { grant: SMALL }))
  const pending = busy.map((each) => each.next())
  await until(() => threads.size === busy.length)
  t.same(await rows('SELECT 1', [int8], { grant: { pool: undefined } }), [['1']])
  await t.resolves(fs.promises.stat(scratchDirectory))
  await Promise.all([...busy.map((each) => each.return()), ...pending])
})
