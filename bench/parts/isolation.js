// A short query in one pool, while another pool is saturated.
import assert from 'node:assert/strict'
import { availableParallelism } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { timed } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'
import { ENDLESS, SHORT, serveSample } from '../support/sample.js'

const SAMPLES_PER_RUN = 100
const QUEUED = 10

async function p95(client, expected, samples) {
  const times = []
  for (let i = 0; i < samples; i++) {
    const { value, ms } = await timed(() => rowsOf(client, SHORT))
    assert.deepEqual(value, expected)
    times.push(ms)
  }
  return times.sort((a, b) => a - b)[Math.ceil(0.95 * samples) - 1]
}

export default async function isolation({ runs, checkOnly }) {
  const running = availableParallelism()
  const { address } = await serveSample({ pools: { batch: { max_running: running, queue_timeout: 0 } } })
  const client = await connect(address)
  const samples = checkOnly ? 5 : runs * SAMPLES_PER_RUN
  const expected = await rowsOf(client, SHORT)
  await p95(client, expected, samples)
  const idle = await p95(client, expected, samples)

  for (let i = 0; i < running + QUEUED; i++) {
    const batch = await connect({ ...address, options: '-c request_pool=batch' })
    batch.query(ENDLESS).catch(() => {})
  }
  await sleep(2000)
  const busy = await p95(client, expected, samples)
  const state = await rowsOf(client, "select running, queued from sys.pools where name = 'batch'")
  assert.deepEqual(state, [[`${running}`, `${QUEUED}`]], 'the batch pool was not saturated')

  console.log('pass  the short query is answered beside a saturated pool')
  if (checkOnly) return
  printRow('p95, idle ms', 'p95, busy ms')
  printRow(idle.toFixed(1), busy.toFixed(1))
  printTarget('p95 beside a saturated pool, against idle', busy / idle, { atMost: 3 })
}
