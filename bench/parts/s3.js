// What TPC-H's Q6 fetches from S3, with 20 ms added to each request: cold, warm, and after a restart.
import assert from 'node:assert/strict'
import { defer, scope } from '../../scripts/harness/cleanup.js'
import { s3Configuration, startConfigured } from '../../scripts/harness/gateway.js'
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { startProxy } from '../../test/support/fault-proxy.js'
import { CREDENTIALS, startS3 } from '../../test/support/s3-server.js'
import { openDataset, openDuckDb } from '../support/dataset.js'
import { timed } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'

const LATENCY_MS = 20
const Q6_COLUMNS = "'l_shipdate', 'l_discount', 'l_quantity', 'l_extendedprice'"
const MB = 2 ** 20

async function expectations({ tables: { lineitem } }, sql) {
  const duckdb = await openDuckDb({ lineitem })
  const first = async (query) => String((await duckdb.runAndReadAll(query)).getRows()[0][0])
  const chunks = `parquet_metadata([${lineitem.map((file) => `'${file}'`)}]) where path_in_schema in (${Q6_COLUMNS})`
  return {
    answer: await first(sql),
    chunkBytes: Number(await first(`select sum(total_compressed_size) from ${chunks}`)),
  }
}

export default async function s3({ scale, checkOnly }) {
  const dataset = await openDataset('tpch', scale)
  const { sql } = dataset.queries.find(({ number }) => number === 6)
  const { answer, chunkBytes } = await expectations(dataset, sql)
  const store = await startS3()
  const proxy = await startProxy(store.url, { latencyMs: LATENCY_MS })
  defer(() => [proxy, store].map((server) => server.close()))
  store.putFolder('lake/lineitem', `${dataset.warehouse}/lineitem`)

  const runs = {}
  async function measure(client, name, query, check) {
    const { value, ms } = await timed(() => rowsOf(client, query))
    check(value)
    runs[name] = { ms, bytes: proxy.takeDataBytes() }
  }
  const q6 = (client, name) => measure(client, name, sql, (rows) => assert.deepEqual(rows, [[answer]]))
  const configuration = s3Configuration(proxy.url, CREDENTIALS)
  const start = async () =>
    connect({
      ...(await startConfigured('s3://lake', configuration)).address,
      options: '-c data_cache=off -c query_cache=off',
    })
  await scope(async () => {
    const client = await start()
    await q6(client, 'cold')
    await q6(client, 'warm')
  })
  const client = await start()
  await q6(client, 'restarted')
  await measure(client, 'limit 10', 'select * from lineitem limit 10', (rows) => assert.equal(rows.length, 10))
  console.log('pass  Q6 is right from S3')

  printRow('', 'MB fetched', checkOnly ? '' : 'ms')
  for (const [name, { ms, bytes }] of Object.entries(runs))
    printRow(name, (bytes / MB).toFixed(1), checkOnly ? '' : Math.round(ms))
  printTarget('cold bytes over those of the column chunks', runs.cold.bytes / chunkBytes, { atMost: 1.3 })
  printTarget('warm bytes', runs.warm.bytes + runs.restarted.bytes, { atMost: 0 })
}
