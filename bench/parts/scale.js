// Starting with many tables, and planning over many files while another session keeps asking.
import assert from 'node:assert/strict'
import { scope } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { FILES, manyFiles, manyTables, REAL_IDS, TABLES } from '../support/large-warehouses.js'
import { median, timed } from '../support/measure.js'
import { printTarget } from '../support/report.js'

async function lookUp(client, id) {
  const { value, ms } = await timed(() => rowsOf(client, `select id from t0 where id = ${id}`))
  assert.deepEqual(value, [[String(id)]])
  return ms
}

async function count(client) {
  const { value, ms } = await timed(() => rowsOf(client, 'select count(*) from t0'))
  assert.deepEqual(value, [[String(FILES)]])
  return ms
}

async function longestWaitDuring(client, work) {
  let isDone = false
  let longest = 0
  const finish = () => {
    isDone = true
  }
  work.then(finish, finish)
  while (!isDone) longest = Math.max(longest, (await timed(() => client.query('show timezone'))).ms)
  return longest
}

async function measurePlanning(warehouse) {
  const { address } = await startGateway(warehouse)
  const [client, bystander] = [await connect(address), await connect(address)]
  await client.query('set query_cache = off')
  await bystander.query('show timezone')
  const [first, ...others] = REAL_IDS
  const cold = lookUp(client, first)
  const waitMs = await longestWaitDuring(bystander, cold)
  const coldMs = await cold
  const [lookUps, counts] = [[], []]
  for (const id of others) {
    lookUps.push(await lookUp(client, id))
    counts.push(await count(client))
  }
  return { coldMs, waitMs, lookUpMs: median(lookUps), countMs: median(counts) }
}

async function measureStart(warehouse) {
  const { value: gateway, ms } = await timed(() => startGateway(warehouse))
  const client = await connect(gateway.address)
  assert.deepEqual(await rowsOf(client, "select count(*) from pg_tables where schemaname = 'public'"), [
    [String(TABLES)],
  ])
  assert.deepEqual(await rowsOf(client, `select id from t${TABLES - 1}`), [['1']])
  return ms
}

export default async function scale({ runs, checkOnly }) {
  const [files, tables] = [await manyFiles(), await manyTables()]
  const [plans, starts] = [[], []]
  for (let run = 0; run < (checkOnly ? 1 : runs); run++) {
    plans.push(await scope(() => measurePlanning(files)))
    starts.push(await scope(() => measureStart(tables)))
  }
  console.log(`pass  ${FILES} files are pruned and counted, and ${TABLES} tables are served`)
  if (checkOnly) return

  const typical = (figure) => median(plans.map((plan) => plan[figure]))
  printTarget(`ready with ${TABLES} tables`, median(starts) / 1000, { atMost: 5, unit: ' s' })
  printTarget('cold key lookup', typical('coldMs') / 1000, { atMost: 3, unit: ' s' })
  printTarget('longest wait of another session meanwhile', typical('waitMs'), { atMost: 100, unit: ' ms' })
  printTarget('warm key lookup', typical('lookUpMs'), { atMost: 100, unit: ' ms' })
  printTarget('warm count(*)', typical('countMs'), { atMost: 100, unit: ' ms' })
}
