import t from 'tap'
import { openCatalog } from '../../../../dist/lake/catalog/index.js'
import { startProxy } from '../../../support/fault-proxy.js'
import { startS3 } from '../../../support/s3-server.js'
import {
  createTable,
  EVERYTHING,
  evolve,
  field,
  newFolder,
  rowsOfPlan,
  signal,
  writeParquet,
} from '../../table/harness.js'
import { startRest } from './server.js'

const ID = field(1, 'id', 'long')
const ORDERS = { schema: 'sales.eu', name: 'orders' }

/** A catalog behind a proxy, with the table sales.eu.orders, beside a warehouse with the table public.own. */
async function setUp(t, settings = { token: 'static' }, options = {}) {
  const rest = await startRest(newFolder())
  const proxy = await startProxy(rest.url)
  const writer = await createTable([ID])
  await writer.append([[1n], [2n]])
  for (const namespace of ['a', 'sales', 'sales/eu']) rest.namespaces.add(namespace)
  rest.tables.set('sales/eu/orders', writer.metadata).set('sales/eu/Odd name?', writer.metadata)
  const warehouse = newFolder()
  await writeParquet(`${warehouse}/own.parquet`, 'select 7 as id')
  const failures = []
  const catalogs = { remote: { uri: proxy.url, ...settings } }
  const catalog = await openCatalog({ warehouse, catalogs, onFailure: (error) => failures.push(error), ...options })
  t.teardown(() => catalog.close().then(() => [proxy, rest].map((server) => server.close())))
  const ids = async (name = ORDERS, version = undefined) => {
    catalog.invalidate()
    const table = await catalog.open(name, version)
    return (await rowsOfPlan(await table.planScan({ columns: ['id'], filter: EVERYTHING }, signal))).map(Number)
  }
  return { rest, proxy, writer, catalog, failures, ids, warehouse }
}

const namesIn = ({ tables }) => tables.map(({ schema, name }) => `${schema}/${name}`)

t.test('namespaces at any depth are schemas, and changes show', async (t) => {
  const { rest, writer, catalog, ids } = await setUp(t)
  const listing = await catalog.list()
  t.same(listing.schemas.toSorted(), ['a', 'public', 'sales', 'sales.eu'])
  t.same(namesIn(listing), ['public/own', 'sales.eu/Odd name?', 'sales.eu/orders'])
  t.same(await ids({ ...ORDERS, name: 'Odd name?' }), [1, 2])
  t.equal(await catalog.list(), listing)

  const first = writer.metadata['current-snapshot-id']
  await evolve(writer, [ID, field(2, 'note', 'string')])
  await writer.append([[3n, 'new']])
  rest.tables.set('sales/eu/orders', writer.metadata).delete('sales/eu/Odd name?')
  while (namesIn(await catalog.list()).length > 2) await new Promise((resolve) => setTimeout(resolve, 50))
  t.same(await ids(), [1, 2, 3])
  t.equal((await catalog.list()).tables[1].columns.length, 2)
  t.same(await ids(ORDERS, { kind: 'snapshot', id: first }), [1, 2])
})

t.test('files stay where they are when a table is given another location', async (t) => {
  const { rest, writer, ids } = await setUp(t)
  rest.tables.set('sales/eu/orders', { ...writer.metadata, location: newFolder() })
  t.same(await ids(), [1, 2])
})

t.test('a token is kept, and replaced when it is revoked or about to expire', async (t) => {
  const { rest, ids } = await setUp(t, { oauth2: { clientId: 'id', clientSecret: 'secret' } })
  await ids()
  t.equal(rest.tokensIssued, 1)
  rest.tokens.clear()
  rest.tokenSeconds = 0.001
  t.same(await ids(), [1, 2])
  t.ok(rest.tokensIssued > 2)
})

t.test('bad credentials are reported without being shown', async (t) => {
  for (const settings of [{ token: 'hidden' }, { oauth2: { clientId: 'id', clientSecret: 'hidden' } }]) {
    const { catalog, failures } = await setUp(t, settings)
    t.same(namesIn(await catalog.list()), ['public/own'])
    t.match(failures, [{ code: '28000', message: /^(?!.*hidden).*catalog "remote" answered 401/ }])
  }
})

t.test('a catalog that fails takes only its own tables with it, and comes back', async (t) => {
  const { proxy, catalog, failures, ids } = await setUp(t)
  let count = 0
  proxy.faultFor = ({ url }) => url.endsWith('/orders') && ['unavailable', 'cut'][count++]
  t.same(await ids(), [1, 2])
  proxy.faultFor = () => 'reset'
  await t.rejects(ids(), { code: '58030', message: /could not reach catalog "remote"/ })
  t.same(await ids({ schema: 'public', name: 'own' }), [7])
  t.equal(namesIn(await catalog.list()).length, 3)
  t.equal(failures.length, 1)
  proxy.faultFor = () => undefined
  t.same(await ids(), [1, 2])
})

t.test('a name that two places have is an error, unless a prefix sets them apart', async (t) => {
  for (const schemaPrefix of [undefined, 'r_']) {
    const { rest, writer, ids } = await setUp(t, { token: 'static', schemaPrefix })
    rest.namespaces.add('public')
    rest.tables.set('public/own', writer.metadata)
    const own = ids({ schema: 'public', name: 'own' })
    if (schemaPrefix) t.same([await own, await ids({ schema: 'r_public', name: 'own' })], [[7], [1, 2]])
    else await t.rejects(own, { message: /in both the warehouse and catalog "remote"/ })
  }
})

t.test('files are read with the credentials that come with their table', async (t) => {
  const s3 = await startS3()
  t.teardown(() => s3.close())
  const { rest, catalog } = await setUp(t, undefined, { s3: s3.settings })
  const keyFor = (key) => ({ 's3.access-key-id': key, 's3.secret-access-key': 'secret' })
  rest.tables.set('sales/eu/orders', { ...rest.tables.get('sales/eu/orders'), location: 's3://b/orders' })
  const prefixes = { 's3://b': 'wide', 's3://b/orders': 'narrow', 's3://b/orders-archive': 'other' }
  rest.vended = {
    config: keyFor('legacy'),
    'storage-credentials': Object.entries(prefixes).map(([prefix, key]) => ({ prefix, config: keyFor(key) })),
  }
  s3.accessKeys = ['narrow']
  s3.put('b/orders/file', Buffer.from('rows'))
  const { storage } = await catalog.begin().target(ORDERS)
  t.equal(String(await storage.read('s3://b/orders/file')), 'rows')
  s3.accessKeys = ['wide']
  s3.put('b/elsewhere/file', Buffer.from('more'))
  t.equal(String(await storage.read('s3://b/elsewhere/file')), 'more')

  s3.expiredKeys = ['narrow']
  await t.rejects(storage.read('s3://b/orders/file'), { code: '42501', message: /ExpiredToken/ })
  s3.accessKeys = ['renewed']
  rest.vended = { config: { ...keyFor('renewed'), 's3.endpoint': null } }
  t.match(await storage.stat('s3://b/orders/file'), { bytes: 4 })
  t.ok(await storage.create('s3://b/orders/new', Buffer.from('rows')))
})

t.test('a table that must be planned by its catalog is refused', async (t) => {
  const { rest, ids } = await setUp(t)
  rest.vended = { config: { 'scan-planning-mode': 'server' } }
  await t.rejects(ids(), { code: '0A000', message: /server-side scan planning/ })
})

t.test('a busy catalog is left alone for as long as it asks', async (t) => {
  const { rest, ids } = await setUp(t)
  const busyUntil = Date.now() + 1000
  rest.rewrite = (reply, { url }) =>
    url.endsWith('/orders') && Date.now() < busyUntil ? { status: 429, headers: { 'retry-after': '1' } } : reply
  t.same(await ids(), [1, 2])
})

async function append(transaction, writer, id) {
  const target = await transaction.target(ORDERS)
  const added = [{ file: await writer.writeFile([[id]]), specId: 0 }]
  await transaction.apply({ kind: 'write', target, write: { kind: 'append', added } })
}

t.test('appends survive a race and a lost reply, and an unknown outcome is said to be so', async (t) => {
  const { proxy, writer, catalog, ids } = await setUp(t)
  const transactions = [3n, 4n, 5n, 6n].map(() => catalog.begin())
  for (const [i, transaction] of transactions.entries()) await append(transaction, writer, BigInt(i + 3))
  await Promise.all([transactions[0].commit(), transactions[1].commit()])
  proxy.faultFor = ({ method }) => method === 'POST' && 'lost'
  await transactions[2].commit()
  proxy.faultFor = ({ method }) => method === 'POST' && 'unavailable'
  await t.rejects(transactions[3].commit(), { code: '08007' })
  t.same(await ids(), [1, 2, 3, 4, 5])
})

t.test('a commit that landed is kept, whatever is made of its reply', async (t) => {
  const { rest, writer, catalog, ids } = await setUp(t)
  for (const [i, spoilt] of [{ status: 524 }, { body: {} }].entries()) {
    rest.rewrite = (reply, { method }) => (method === 'POST' ? spoilt : reply)
    const transaction = catalog.begin()
    await append(transaction, writer, BigInt(i + 3))
    await transaction.commit()
  }
  t.same(await ids(), [1, 2, 3, 4])
})

t.test('a commit that is cut off by a shutdown has an unknown outcome, and keeps its files', async (t) => {
  const { rest, writer, catalog, warehouse } = await setUp(t)
  const transaction = catalog.begin()
  await append(transaction, writer, 3n)
  rest.rewrite = (reply, { method }) => {
    if (method === 'POST') void catalog.close()
    return reply
  }
  await t.rejects(transaction.commit(), { code: '08007' })
  const next = await openCatalog({ warehouse, catalogs: { remote: { uri: rest.url, token: 'static' } } })
  t.teardown(() => next.close())
  const plan = await (await next.open(ORDERS)).planScan({ columns: ['id'], filter: EVERYTHING }, signal)
  t.same(await rowsOfPlan(plan), [['1'], ['2'], ['3']])
})

t.test('schemas and tables are created, renamed and dropped, one to a transaction', async (t) => {
  const { rest, catalog } = await setUp(t, { token: 'static', schemaPrefix: 'r_' })
  async function commit(...operations) {
    const transaction = catalog.begin()
    for (const operation of operations) await transaction.apply(operation)
    await transaction.commit()
  }
  const [table, to] = ['t', 'u'].map((name) => ({ schema: 'r_a.new', name }))
  const create = (name) => ({
    kind: 'create-table',
    table: name,
    design: { columns: [{ name: 'note', type: 'string' }] },
  })
  await commit({ kind: 'create-schema', schema: table.schema })
  await t.rejects(commit(create(table), create(to)), { code: '0A000' })
  await commit(create(table))
  await t.rejects(commit({ kind: 'rename-table', table, to: { ...to, schema: 'public' } }), { code: '0A000' })
  await commit({ kind: 'rename-table', table, to })
  t.match(rest.tables.get('a/new/u').schemas, [{ fields: [{ name: 'note' }] }])
  await commit({ kind: 'drop-table', table: to })
  await commit({ kind: 'drop-schema', schema: table.schema })
  t.same([rest.tables.size, rest.namespaces.size], [2, 3])
})
