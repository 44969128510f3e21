// Tables that Spark has just written give Spark's own answers: from disk, from moto's S3, from an S3 that misbehaves, and
// through Iceberg's reference REST catalog.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { storageFor } from '../../dist/lake/storage/index.js'
import { defer, scope, scratchFolder } from '../../scripts/harness/cleanup.js'
import { s3Configuration, startConfigured } from '../../scripts/harness/gateway.js'
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { FAULT_NAMES, startProxy } from '../../test/support/fault-proxy.js'
import { CREDENTIALS } from '../../test/support/s3-server.js'
import { jars, runScript, startMoto, startRestCatalog } from '../spark/tools.js'
import { check } from '../support/check.js'

const BUCKET = 's3://lake'
const FRESHNESS_MS = 2000

export default async function spark() {
  const folder = scratchFolder('spark')
  const uri = await startRestCatalog(folder)
  await runScript('write_tables.py', [`${await jars()}/spark`, uri, `${folder}/answers.json`])
  const { tables, views } = JSON.parse(fs.readFileSync(`${folder}/answers.json`, 'utf8'))
  // By path, a view's folder is no table, and a namespace within another is no schema.
  const warehouse = scratchFolder('by-path')
  for (const name of Object.keys(tables).filter((source) => !source.includes(' '))) {
    fs.cpSync(`${folder}/warehouse/db/${name}`, `${warehouse}/db/${name}`, { recursive: true })
  }

  await scope(async () => compare('disk', await clientOf(warehouse, {}), tables))
  await scope(() => throughCatalog(uri, { ...tables, ...views }))
  const endpoint = await startMoto()
  await upload(warehouse, endpoint)
  await scope(async () => compare('S3', await clientOf(BUCKET, s3Configuration(endpoint, CREDENTIALS)), tables))
  await scope(() => underFaults(endpoint, tables))
}

const clientOf = async (warehouse, configuration) => connect((await startConfigured(warehouse, configuration)).address)

async function compareAnswers(client, answers) {
  assert.notEqual(answers[0].rows.length, 0, 'Spark found no rows')
  for (const { sql, rows } of answers) assert.deepEqual({ sql, rows: await rowsOf(client, sql) }, { sql, rows })
}

async function compare(route, client, sources) {
  for (const [source, answers] of Object.entries(sources)) {
    await check(`${route}: ${source}`, () => compareAnswers(client, answers))
  }
}

async function throughCatalog(uri, sources) {
  const client = await clientOf(scratchFolder('empty'), { catalogs: { lake: { uri } } })
  await compare('REST', client, sources)
  await check('REST: a nested namespace', async () =>
    assert.deepEqual(await rowsOf(client, 'select * from "db.inner".nested'), [['42']]),
  )
  await check('REST: a view that would mean something else is refused', () =>
    assert.rejects(rowsOf(client, 'select * from db.halves'), { code: '0A000', message: /the operator \// }),
  )
  await check('REST: a table is created, changed and renamed', async () => {
    await client.query('create table db.ours as select id from db.by_month where id < 4')
    await client.query('delete from db.ours where id = 1')
    await client.query('alter table db.ours rename to renamed')
    assert.deepEqual(await rowsOf(client, 'select sum(id) from db.renamed'), [['5']])
    assert.ok((await fetch(`${uri}/v1/namespaces/db/tables/renamed`)).ok)
  })
  await check('REST: a dropped table goes by itself', async () => {
    assert.ok((await fetch(`${uri}/v1/namespaces/db/tables/by_hour`, { method: 'DELETE' })).ok)
    await sleep(FRESHNESS_MS)
    await assert.rejects(rowsOf(client, 'select * from db.by_hour'), { code: '42P01' })
  })
}

async function upload(folder, endpoint) {
  assert.ok((await fetch(`${endpoint}/${new URL(BUCKET).host}`, { method: 'PUT' })).ok)
  const storage = storageFor(BUCKET, { s3: { endpoint, credentials: CREDENTIALS } })
  for (const name of fs.readdirSync(folder, { recursive: true })) {
    const file = path.join(folder, name)
    if (fs.statSync(file).isFile() && !name.endsWith('.crc'))
      await storage.replace(`${BUCKET}/${name}`, fs.readFileSync(file))
  }
  await check('S3: a file is created once, whole or in parts', async () => {
    for (const bytes of [Buffer.from('small'), Buffer.alloc(20 * 2 ** 20, 'large')]) {
      const location = `${BUCKET}/_created/a b+${bytes.length}`
      assert.deepEqual([await storage.create(location, bytes), await storage.create(location, bytes)], [true, false])
      assert.ok((await storage.read(location)).equals(bytes))
    }
    await storage.removeFolder(`${BUCKET}/_created`)
    assert.equal(await storage.list(`${BUCKET}/_created`), undefined)
  })
}

/** Each fault meets a table that has not been read before, so that nothing comes from the cache. */
async function underFaults(endpoint, tables) {
  const proxy = await startProxy(endpoint)
  defer(proxy.close)
  const client = await clientOf(BUCKET, s3Configuration(proxy.url, CREDENTIALS, { timeout: '4s', attempts: 3 }))
  const unread = Object.values(tables).filter(([{ sql }]) => !/version as of|in_avro/.test(sql))
  for (const fault of FAULT_NAMES) {
    const answers = unread.pop()
    await check(
      `S3 ${fault}: a query fails clearly while it lasts, and is right when it hits each file once`,
      async () => {
        const seen = new Set()
        const isData = ({ method, url }) => method === 'GET' && url.includes('.parquet')
        const isFirstRead = ({ method, url }) =>
          method === 'GET' && /\.(parquet|avro|puffin)/.test(url) && !seen.has(url) && seen.add(url)
        proxy.faultFor = (request) => (isData(request) || isFirstRead(request)) && fault
        await assert.rejects(rowsOf(client, answers[0].sql), { code: '58030', message: /^could not read file "s3:/ })
        proxy.faultFor = (request) => isFirstRead(request) && fault
        await compareAnswers(client, answers)
      },
    )
  }
}
