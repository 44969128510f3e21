// CREATE TABLE AS of lineitem, against DuckDB's COPY to Parquet.
import assert from 'node:assert/strict'
import { rowsOf } from '../../scripts/harness/postgres.js'
import { race } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'
import { checksumOf, measureMemory, startWriting } from '../support/writing.js'

export default async function createAs({ scale, runs, checkOnly }) {
  const { folder, gateway, client, duckdb } = await startWriting(scale)
  let tables = 0
  const create = (copies = 1) =>
    client.query(`create table copy${++tables} as ${new Array(copies).fill('table lineitem').join(' union all ')}`)
  const copy = () => duckdb.run(`copy lineitem to '${folder}/copy.parquet' (compression zstd)`)

  await create()
  const [expected] = (await duckdb.runAndReadAll(checksumOf('lineitem'))).getRows()
  assert.deepEqual(await rowsOf(client, checksumOf('copy1')), [expected.map(String)])
  console.log(`pass  the new table has lineitem's ${expected[0]} rows`)
  if (checkOnly) return

  await copy()
  const [gatewayMs, duckdbMs] = await race([{ run: () => create() }, { run: copy }], runs)
  printRow('gateway ms', 'DuckDB ms')
  printRow(gatewayMs.toFixed(0), duckdbMs.toFixed(0))
  printTarget('time against DuckDB', gatewayMs / duckdbMs, { atMost: 1.5 })
  await measureMemory(gateway, create)
}
