import fs from 'node:fs'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { readConfiguration } from '../../../dist/server/startup/configuration.js'
import { startProxy } from '../../support/fault-proxy.js'
import { startTestGateway } from '../../support/gateway.js'
import { CREDENTIALS, startS3 } from '../../support/s3-server.js'
import { startRest } from '../catalog/rest/server.js'
import { field, newFolder, writeParquet } from '../table/harness.js'

t.setTimeout(300_000)

function configurationOf(document) {
  const file = `${newFolder()}/lakewire.json`
  fs.writeFileSync(file, JSON.stringify(document))
  return readConfiguration(file)
}

const [s3, rest] = [await startS3(), await startRest('s3://b/catalog')]
const proxy = await startProxy(s3.url)
const local = newFolder()
await writeParquet(
  `${local}/big.parquet`,
  'select i as id, md5(i::text) as text from range(60000) r(i)',
  ', row_group_size 6144',
)
s3.putFolder('b/lake', local)
rest.namespaces.add('sales')

const { accessKeyId, secretAccessKey } = CREDENTIALS
const configuration = await configurationOf({
  s3: { endpoint: proxy.url, access_key_id: accessKeyId, secret_access_key: secretAccessKey, attempts: 2 },
  cache: { folder: newFolder(), size: '2MB' },
  catalogs: { remote: { uri: rest.url, oauth2: { client_id: 'id', client_secret: 'secret' }, timeout: '20s' } },
})
const gateway = await startTestGateway(t, { warehouse: 's3://b/lake', ...configuration })
t.teardown(() => [proxy, s3, rest].map((server) => server.close()))
const client = await gateway.connect()
const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows

t.test('a table larger than the cache is joined to itself', async (t) => {
  t.same(await rows('select count(*), sum(a.id) from big a join big b using (text)'), [['60000', '1799970000']])
})

t.test('a failure after the first rows is an error, never a short result', async (t) => {
  let requests = 0
  proxy.faultFor = ({ headers }) => headers.range && ++requests > 8 && 'unavailable'
  await t.rejects(rows('select * from big'), { code: '58030', message: /big.parquet": the store answered 503/ })
  proxy.faultFor = () => undefined
})

t.test('a query that waits for the store can be timed out', async (t) => {
  proxy.faultFor = ({ headers }) => headers.range && 'silent'
  await client.query("set statement_timeout = '300ms'")
  await t.rejects(rows('select max(text) from big'), { code: '57014' })
  proxy.faultFor = () => undefined
  await client.query('reset statement_timeout')
  t.same(await rows('select max(id) from big'), [['59999']])
})

t.test('tables are written to S3, by path and through a catalog', async (t) => {
  for (const table of ['public.copy', 'sales.copy']) {
    await client.query(`create table ${table} as select id from big where id < 5`)
    await client.query(`delete from ${table} where id = 1`)
    await client.query(`update ${table} set id = 40 where id = 4`)
    t.same(await rows(`select sum(id) from ${table}`), [['45']])
  }
  t.same([...rest.tables.keys()], ['sales/copy'])
})

t.test("a table's metadata is read by its path", async (t) => {
  t.same(await rows("select count(*) from iceberg.snapshots('s3://b/lake/copy')"), [['3']])
  await t.rejects(rows("select * from iceberg.metadata('s3://b/lake/absent')"), { code: '58P01' })
  for (const name of ['metadata', 'manifest_list', 'data_files']) {
    t.same(await rows(`select count(*) > 0 from iceberg.${name}('s3://b/lake/copy/')`), [[true]], name)
  }
})

t.test('credentials that expire in the middle of a scan are renewed', async (t) => {
  const vend = (key) => {
    s3.accessKeys.push(key)
    rest.vended = { config: { 's3.access-key-id': key, 's3.secret-access-key': 'secret' } }
  }
  vend('first')
  await client.query('create table sales.lent as select id from big where id < 5')
  proxy.faultFor = ({ url, headers }) => {
    if (!url.includes('.parquet') || !headers.authorization.includes('=first/')) return
    s3.expiredKeys.push('first')
    vend('second')
  }
  t.same(await rows('select sum(id) from sales.lent'), [['10']])
  t.ok(s3.expiredKeys.includes('first'))
  proxy.faultFor = () => undefined
  await client.query('drop table sales.lent')
})

t.test('CSV and JSON are read from S3, and no further than a limit needs', async (t) => {
  const ids = Array.from({ length: 100_000 }, (_, id) => id)
  s3.put('b/lake/text/id=1/a.csv', Buffer.from(`n;note\n${ids.map((id) => `${id},5;${'é'.repeat(20)}\n`).join('')}`))
  s3.put(
    'b/lake/packed.jsonl.gz',
    gzipSync(
      ids
        .slice(0, 1000)
        .map((id) => `{"n": ${id}}\n`)
        .join(''),
    ),
  )
  s3.put('b/lake/spaced.json', Buffer.from('[{"tags": {"b":2,"a":[\r\n 1\r\n]}}, {"tags": {"a": [1], "b": 2}}]'))
  await client.query('invalidate metadata')
  t.same(await rows('select sum(n) from packed'), [['499500']])
  t.same(await rows('select tags::text, count(*) from spaced group by tags'), [['{"a": [1], "b": 2}', '2']])
  proxy.log.length = 0
  t.same(await rows('select id::int, n from text limit 2 offset 1'), [
    [1, '1.5'],
    [1, '2.5'],
  ])
  t.ok(proxy.log.reduce((sum, { url, bytes }) => sum + (url.includes('.csv') ? bytes : 0), 0) < 500_000)
  t.same(await rows('select n from text where n > 99999 limit 1'), [['99999.5']])
  const twice = 'select (select count(n) from (select n from text limit 7000) a), (select count(n) from text)'
  t.same(await rows(twice), [['7000', '100000']])
  proxy.faultFor = ({ url, headers }) =>
    url.includes('.csv') && !headers.range?.includes('=0-') && headers.range && 'cut'
  await t.rejects(rows('select max(note) from text'), { code: '58030' })
  proxy.faultFor = () => undefined
})

t.test('a change keeps the row groups that its filter skips', async (t) => {
  // The first row group of a file ends at row 122,880.
  const changes = [
    [2, 'optimize kept where id < 10', '129999'],
    [2, 'delete from kept where id <= 122880', '7120'],
    [3, 'delete from kept where id = 6', '129998'],
  ]
  for (const [version, change, left] of changes) {
    await client.query(`create table kept with (format_version = ${version}) as select generate_series(1, 130000) id`)
    await client.query('delete from kept where id = 5')
    await client.query(change)
    t.same(await rows('select count(*) from kept'), [[left]], change)
    await client.query('drop table kept')
  }
})

t.test("a catalog's views are translated or refused", async (t) => {
  const viewOf = (sql, dialect = 'spark') => ({
    'current-version-id': 1,
    versions: [
      { 'version-id': 1, 'schema-id': 0, 'default-namespace': ['sales'], representations: [{ sql, dialect }] },
    ],
    schemas: [{ fields: [field(1, 'total', 'long')] }],
  })
  rest.views
    .set('sales/total', viewOf('select sum(ID) from copy'))
    .set('sales/mean', viewOf('select avg(id) from copy'))
  await client.query('invalidate metadata')
  t.same(await rows('select total, pg_typeof(total)::text from sales.total'), [['45', 'bigint']])
  await t.rejects(rows('select * from sales.mean'), { code: '0A000', message: /the function avg/ })

  rest.views
    .set('sales/a_doubled', viewOf('select total * 2 from sales.total', 'trino'))
    .set('sales/native', viewOf('select sum(id)::bigint / 2 as total from copy', 'postgresql'))
    .set('sales/on_mean', viewOf('select total from mean'))
    .set('sales/circular', viewOf('select total from circular'))
    .set('sales/mistaken', viewOf('select absent from copy'))
  await client.query('invalidate metadata')
  t.same(await rows('select * from sales.a_doubled, sales.native'), [['90', '22']])
  const listed = "select viewname from pg_views where schemaname = 'sales' and viewname = 'a_doubled'"
  t.same(await rows(listed), [['a_doubled']])
  for (const name of ['on_mean', 'circular', 'mistaken']) {
    await t.rejects(rows(`select * from sales.${name}`), { message: new RegExp(`view "${name}"`) }, name)
  }

  rest.views.set('sales/total', viewOf('select max(id) from copy'))
  await client.query('invalidate metadata')
  t.same(await rows('select * from sales.a_doubled'), [['80']])
  rest.views.delete('sales/total')
  await client.query('invalidate metadata')
  await t.rejects(rows('select * from sales.total'), { code: '42P01' })
  await t.rejects(rows('select * from sales.a_doubled'), { code: '0A000', message: /"sales.total" is not a table/ })
})

t.test('mistakes in the configuration are named', async (t) => {
  const mistakes = [
    [{ s3: { access_key_id: 'alone' } }, /s3: access_key_id and secret_access_key go together/],
    [{ cache: { size: 10 } }, /cache.size: expected a value such as 10GB/],
    [{ cache: { size: '0g' } }, /cache.size: expected a value such as 10GB/],
    [{ s3: { timeout: '9 weeks' } }, /s3.timeout: expected a value such as 15s/],
    [{ catalogs: { a: { uri: 'catalog' } } }, /catalogs.a.uri/],
    [
      { catalogs: { a: { uri: rest.url, token: 't', oauth2: { client_id: 'i', client_secret: 's' } } } },
      /either token or oauth2/,
    ],
  ]
  for (const [document, message] of mistakes) await t.rejects(configurationOf(document), { message })
  t.has(await configurationOf({ cache: { size: '1.5g' }, s3: { timeout: '2m' }, geospatial: 'false' }), {
    cache: { maxBytes: 1.5 * 2 ** 30 },
    s3: { timeoutMs: 120_000 },
    geospatial: false,
  })
})
