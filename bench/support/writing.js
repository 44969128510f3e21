// What the benchmarks of writing share.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { defer } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { connect } from '../../scripts/harness/postgres.js'
import { openDataset, openDuckDb } from './dataset.js'
import { peakMegabytesDuring } from './measure.js'
import { printRow, printTarget } from './report.js'

/** Tells whether two tables hold the same rows of lineitem. */
export const checksumOf = (table) => `
  select count(*), sum(l_orderkey), sum(l_extendedprice), sum(length(l_comment)), max(l_shipdate)::text from ${table}`

/** A gateway on a scratch warehouse that has lineitem, and DuckDB on the same files. */
export async function startWriting(scale) {
  const { tables } = await openDataset('tpch', scale)
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-bench-'))
  defer(() => fs.rmSync(folder, { recursive: true }))
  const source = path.join(folder, 'warehouse/lineitem')
  fs.mkdirSync(source, { recursive: true })
  for (const [i, file] of tables.lineitem.entries()) fs.copyFileSync(file, path.join(source, `${i}.parquet`))
  const gateway = await startGateway(path.dirname(source))
  return {
    folder,
    gateway,
    client: await connect(gateway.address),
    duckdb: await openDuckDb({ lineitem: tables.lineitem }),
  }
}

/** `write` writes lineitem so many times over. */
export async function measureMemory(gateway, write) {
  printRow('copies', 'peak RSS MB')
  const peaks = []
  for (const copies of [1, 10]) {
    peaks.push(await peakMegabytesDuring(gateway.pid, () => write(copies)))
    printRow(copies, peaks.at(-1).toFixed(0))
  }
  printTarget('peak memory for ten times the rows', peaks[1] / peaks[0], { atMost: 1.5 })
}
