// Usage: node scripts/fuzz.js [--queries 100000] [--seed 1] [--faults 20]
// Compares generated queries with PostgreSQL, and prints the shortest form of each one that differs.
import { parseArgs } from 'node:util'
import { Worker } from 'node:worker_threads'
import { startFuzzer } from '../test/executor/query/fuzz/fuzzer.js'
import { scratchFolder, startTestGateway } from '../test/support/gateway.js'
import { freshPostgres } from '../test/support/postgres.js'

const number = (value) => ({ type: 'string', default: String(value) })
const { values } = parseArgs({ options: { queries: number(100_000), seed: number(1), faults: number(20) } })
const [queries, firstSeed, maxFaults] = [values.queries, values.seed, values.faults].map(Number)

const currentSeed = new Int32Array(new SharedArrayBuffer(4))
new Worker(new URL('harness/watchdog.js', import.meta.url), { workerData: currentSeed }).unref()

const teardowns = []
const owner = { teardown: (undo) => teardowns.unshift(undo) }
const options = { warehouse: scratchFolder(owner), memoryLimit: '2g', queryLog: { enabled: false } }
const [gateway, postgres] = await Promise.all([startTestGateway(owner, options), freshPostgres()])
owner.teardown(() => postgres.close())
const check = await startFuzzer(gateway, postgres)

const tally = { queries: 0, rows: 0, nothing: 0, error: 0, faults: 0 }
const progress = () =>
  `${tally.queries} queries, ${tally.faults} differences; in PostgreSQL ${tally.rows} gave rows, ${tally.nothing} none, and ${tally.error} an error`

for (let seed = firstSeed; tally.queries < queries && tally.faults < maxFaults; seed++) {
  Atomics.store(currentSeed, 0, seed)
  const { answered, fault, sql } = await check(seed)
  tally[answered]++
  if (fault) {
    tally.faults++
    console.log(`seed ${seed}, ${fault}\n  ${sql}`)
  }
  if (++tally.queries % 1000 === 0) console.log(progress())
}
if (tally.queries % 1000 !== 0) console.log(progress())
for (const undo of teardowns) await undo()
process.exitCode = tally.faults > 0 || tally.rows === 0 ? 1 : 0
