import t from 'tap'
import { newFolder, writeParquet } from '../../lake/table/harness.js'
import { startProxy } from '../../support/fault-proxy.js'
import { startTestGateway } from '../../support/gateway.js'
import { CREDENTIALS, startS3 } from '../../support/s3-server.js'
import { jsonOf, rowsOf, textOf } from '../harness.js'

const s3 = await startS3()
const proxy = await startProxy(s3.url)
t.teardown(() => [proxy, s3].map((server) => server.close()))
const local = newFolder()
for (const [name, rows] of Object.entries({ small: 20_000, large: 200_000 })) {
  const sql = `select i as id, md5(i::text) as text from range(${rows}) r(i)`
  await writeParquet(`${local}/${name}.parquet`, sql, ', row_group_size 10240')
}
s3.putFolder('b/lake', local)
const gateway = await startTestGateway(t, {
  warehouse: 's3://b/lake',
  s3: { endpoint: proxy.url, credentials: CREDENTIALS },
  cache: { folder: newFolder() },
  queryLog: { flushInterval: '1h' },
})
const client = await gateway.connect()
await client.query(
  "set query_cache = off; set data_cache = off; set file_skipping = off; set worker_split_size = '1MB'",
)

/** The counters that the log has for a query, and what the store sent meanwhile. */
async function measure(sql) {
  proxy.takeDataBytes()
  await client.query(sql)
  const sent = proxy.takeDataBytes()
  const last = 'select storage_bytes::int, cache_bytes::int from sys.query_log where sql = $1 order by id desc limit 1'
  const [[storage, cache]] = await rowsOf(client, last, [sql])
  return { sent, storage, cache }
}

for (const sql of ['select max(text) from small where id < 5000', 'select id, text from large where id % 1000 = 0']) {
  t.test(`the counters are the store's: ${sql}`, async (t) => {
    const [cold, warm] = [await measure(sql), await measure(sql)]
    t.ok(cold.sent > 100_000)
    t.same([cold.storage, cold.cache], [cold.sent, 0])
    t.same([warm.storage, warm.sent], [0, 0])
    t.ok(warm.cache > cold.sent / 2 && warm.cache <= cold.sent)
  })
}

t.test('EXPLAIN ANALYZE counts as the store does, and no plan holds its keys', async (t) => {
  proxy.takeDataBytes()
  const profile = await jsonOf(client, 'select max(text) from small', ', analyze')
  t.equal(profile.counters.storageBytes, proxy.takeDataBytes())
  t.ok(profile.counters.storageBytes > 0 && profile.counters.cacheBytes > 0)
  const text = JSON.stringify(profile) + (await textOf(client, 'explain verbose table large'))
  t.notMatch(text, CREDENTIALS.secretAccessKey)
})
