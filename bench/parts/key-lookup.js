// A prepared lookup of one key in a sorted table of 1,000 files, against DuckDB over the same folder.
import assert from 'node:assert/strict'
import path from 'node:path'
import { startGateway } from '../../scripts/harness/gateway.js'
import { connect } from '../../scripts/harness/postgres.js'
import { openDuckDb } from '../support/dataset.js'
import { SORTED_ROWS, sortedFiles } from '../support/large-warehouses.js'
import { race } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'

const LOOKUP = 'select id, c1, c6 from t0 where id = $1'
const LOOKUPS_PER_RUN = 40
/** A prime, so that no key comes twice. */
const STRIDE = 104_729

function contender(lookUp) {
  let id = 0
  function run() {
    id = (id + STRIDE) % SORTED_ROWS
    return lookUp(id)
  }
  return { run, check: (rows) => assert.equal(rows.join(';'), `${id},2,seven`) }
}

export default async function keyLookup({ runs, checkOnly }) {
  const warehouse = await sortedFiles()
  const client = await connect((await startGateway(warehouse)).address)
  await client.query('set data_cache = off; set query_cache = off')
  const duckdb = await openDuckDb({ t0: [path.join(warehouse, 't0/data/*.parquet')] })
  const prepared = await duckdb.prepare(LOOKUP)
  const contenders = [
    contender(
      async (id) => (await client.query({ name: 'lookup', text: LOOKUP, values: [id], rowMode: 'array' })).rows,
    ),
    contender(async (id) => {
      prepared.bindBigInt(1, BigInt(id))
      return (await prepared.runAndReadAll()).getRows()
    }),
  ]
  await race(contenders, 3)
  console.log('pass  keys are found, with both caches off')
  if (checkOnly) return

  const [gatewayMs, duckdbMs] = await race(contenders, runs * LOOKUPS_PER_RUN)
  printRow('gateway ms', 'DuckDB ms')
  printRow(gatewayMs.toFixed(2), duckdbMs.toFixed(2))
  printTarget('speed against DuckDB over the folder', duckdbMs / gatewayMs, { atLeast: 5 })
}
