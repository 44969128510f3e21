import fs from 'node:fs'
import t from 'tap'
import { SqlError } from '../../../dist/common/errors/index.js'
import { TableFolders } from '../../../dist/lake/catalog/warehouse/table-folders.js'
import { appending, catalogAt, SCHEMA, startCatalog, updating, viewVersion } from './support.js'

const { rest, sql, warehouse, httpUrl } = await startCatalog(t)
const TABLES = 'namespaces/public/tables'
const VIEWS = 'namespaces/public/views'

const outcomeOf = async (request, body) => (await rest(request, body)).outcome
const create = (name, more) => rest(`POST ${TABLES}`, { name, schema: SCHEMA, ...more })
const named = (name, ...namespace) => ({ namespace: namespace.length > 0 ? namespace : ['public'], name })
const partitioning = (...fields) =>
  updating({ action: 'add-spec', spec: { fields } }, { action: 'set-default-spec', 'spec-id': -1 })
const statisticsAt = (path, more) => ({
  'snapshot-id': 1,
  'statistics-path': path,
  'file-size-in-bytes': 1,
  'file-footer-size-in-bytes': 1,
  'blob-metadata': [],
  ...more,
})

t.test('every advertised endpoint has a handler, and no other has', async (t) => {
  const { endpoints } = await rest('GET config')
  t.equal(endpoints.length, 22)
  for (const endpoint of endpoints) {
    const request = endpoint.replace('/v1/{prefix}/', '').replace(/\{\w+\}/g, 'absent')
    t.match(
      await outcomeOf(request, endpoint.startsWith('POST') ? {} : undefined),
      /^(200|400|404 NoSuch|404$)/,
      endpoint,
    )
  }
  t.equal(await outcomeOf('POST transactions/commit', {}), '404 NotFoundException')
  t.equal(await outcomeOf('DELETE namespaces'), '405 MethodNotAllowedException')
})

t.test('namespaces are schemas', async (t) => {
  const properties = { comment: 'Europe', team: 'a' }
  await rest('POST namespaces', { namespace: ['sales', 'e u/x'], properties })
  const path = 'namespaces/sales%1Fe+u%2Fx'
  t.same(await sql(`select obj_description('"sales.e u/x"'::regnamespace)`), [['Europe']])
  await sql(`create schema made; comment on schema "sales.e u/x" is 'EU'`)
  t.same((await rest('GET namespaces')).namespaces, [['made'], ['public'], ['sales']])
  t.same((await rest('GET namespaces?parent=sales')).namespaces, [['sales', 'e u/x']])
  t.has(await rest(`POST ${path}/properties`, { removals: ['team', 'x'], updates: { y: '1' } }), {
    updated: ['y'],
    removed: ['team'],
    missing: ['x'],
  })
  t.same((await rest(`GET ${path}`)).properties, { comment: 'EU', y: '1' })
  await sql('create view made.v as select 1')
  const cases = [
    ['409 AlreadyExistsException', 'POST namespaces', { namespace: ['made'] }],
    ['400 BadRequestException', 'POST namespaces', { namespace: ['x'.repeat(64)] }],
    ['400 BadRequestException', 'POST namespaces', { namespace: ['pg_x'] }],
    ['422 UnprocessableEntityException', `POST ${path}/properties`, { removals: ['y'], updates: { y: '2' } }],
    ['409 NamespaceNotEmptyException', 'DELETE namespaces/made'],
    ['409 NamespaceNotEmptyException', 'DELETE namespaces/sales'],
    ['204', `DELETE ${path}`],
    ['404 NoSuchNamespaceException', `GET ${path}`],
    ['404 NoSuchNamespaceException', 'GET namespaces?parent=sales'],
  ]
  for (const [outcome, request, body] of cases) t.equal(await outcomeOf(request, body), outcome, request)
})

t.test('pages hold each Iceberg table once', async (t) => {
  await sql(
    'create schema paged; create table paged.c (x int); create table paged.a (x int); create table paged.b (x int)',
  )
  fs.writeFileSync(`${warehouse}/paged/plain.csv`, 'x\n1\n')
  await sql('invalidate metadata')
  const list = (query) => rest(`GET namespaces/paged/tables?${query}`)
  const first = await list('pageSize=2&pageToken=')
  t.same(first.identifiers, [named('a', 'paged'), named('b', 'paged')])
  await sql('drop table paged.a')
  t.strictSame(await list(`pageSize=2&pageToken=${first['next-page-token']}`), {
    identifiers: [named('c', 'paged')],
    'next-page-token': null,
    outcome: '200',
  })
  t.equal((await list('pageSize=1')).identifiers.length, 2, 'no token, no pages')
  t.equal((await list('pageSize=0&pageToken=')).outcome, '400 BadRequestException')
  t.equal(
    (await rest('POST namespaces/paged/tables', { name: 'plain', schema: SCHEMA })).outcome,
    '409 AlreadyExistsException',
  )
})

t.test('a table is made through the catalog, and both sides change it', async (t) => {
  const spec = { fields: [{ name: 'shard', transform: 'bucket[2]', 'source-id': 7 }] }
  const { metadata } = await create('orders', { 'partition-spec': spec })
  t.equal(metadata.location, `file://${warehouse}/orders`)
  t.same(metadata['partition-specs'][0].fields, [{ ...spec.fields[0], 'source-id': 1, 'field-id': 1000 }])
  await sql("insert into orders values (1, 'a'), (2, 'b')")
  const full = (await rest(`GET ${TABLES}/orders`)).metadata
  await sql('truncate orders')
  const empty = (await rest(`GET ${TABLES}/orders`)).metadata
  const commit = appending(empty, full.snapshots[0]['manifest-list'])
  const reply = await rest(`POST ${TABLES}/orders`, commit)
  t.equal(reply.metadata['current-snapshot-id'], 9223372036854775807n)
  t.equal(reply['metadata-location'], `file://${warehouse}/orders/metadata/v4.metadata.json`)
  t.same(await sql('select count(*) from orders'), [['2']])
  t.equal(await outcomeOf(`POST ${TABLES}/orders`, commit), '409 CommitFailedException')
  t.equal((await rest(`GET ${TABLES}/orders?snapshots=refs`)).metadata.snapshots.length, 1)
  const near = { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': 9223372036854775806n }
  t.equal(await outcomeOf(`POST ${TABLES}/orders`, { requirements: [near], updates: [] }), '409 CommitFailedException')
})

t.test('a partition field without an id gets one that means nothing else', async (t) => {
  const [byId, byNote] = [1, 2].map((id) => ({ name: `p${id}`, transform: 'identity', 'source-id': id }))
  const idsAfter = async (...fields) => {
    const { metadata } = await rest(`POST ${TABLES}/evolved`, partitioning(...fields))
    return metadata['partition-specs'].at(-1).fields.map((field) => field['field-id'])
  }
  await create('evolved')
  t.same(await idsAfter(byId), [1000])
  t.same(await idsAfter(byNote, byId), [1001, 1000])
})

t.test('of commits from one version, exactly one lands', async (t) => {
  const { metadata } = await create('raced')
  const commits = [1n, 2n, 3n, 4n].map((id) => appending(metadata, `${metadata.location}/metadata/${id}.avro`, id))
  const outcomes = await Promise.all(commits.map((commit) => outcomeOf(`POST ${TABLES}/raced`, commit)))
  t.same(outcomes.sort(), ['200', ...Array(3).fill('409 CommitFailedException')])
})

t.test('a commit that has landed is never said to be refused', async (t) => {
  await create('landed')
  const { newest } = TableFolders.prototype
  TableFolders.prototype.newest = () => Promise.reject(new SqlError('undefined_table', 'it has been renamed'))
  const reply = await rest(
    `POST ${TABLES}/landed`,
    updating({ action: 'set-properties', updates: { a: 'b' } }),
  ).finally(() => Object.assign(TableFolders.prototype, { newest }))
  t.equal(reply.outcome, '500 CommitStateUnknownException')
  t.same((await rest(`GET ${TABLES}/landed`)).metadata.properties, { a: 'b' })
})

t.test('a staged table is hidden until one commit creates it', async (t) => {
  const { metadata } = await create('staged', { 'stage-create': true })
  await sql('invalidate metadata')
  t.equal(await outcomeOf(`HEAD ${TABLES}/staged`), '404')
  const commit = {
    requirements: [{ type: 'assert-create' }],
    updates: [
      { action: 'add-schema', schema: metadata.schemas[0] },
      { action: 'set-current-schema', 'schema-id': -1 },
      { action: 'set-location', location: metadata.location },
    ],
  }
  const outcomes = await Promise.all([1, 2, 3].map(() => outcomeOf(`POST ${TABLES}/staged`, commit)))
  t.equal(outcomes.filter((outcome) => outcome === '200').length, 1)
  t.equal(await outcomeOf(`POST ${TABLES}/staged`, commit), '409 CommitFailedException')
  t.same(await sql('insert into staged values (1); select * from staged'), [['1', null]])
})

t.test('rename, drop and register', async (t) => {
  await sql('create schema far; create table near (x int)')
  for (const x of [1, 2]) await sql(`insert into near values (${x})`)
  await sql('create view over_near as select x from near')
  t.equal(await outcomeOf('POST tables/rename', { source: named('near'), destination: named('moved', 'far') }), '204')
  t.same(await sql('select sum(x) from over_near'), [['3']], "SQL's views follow")
  t.equal(await outcomeOf('DELETE namespaces/far/tables/moved'), '400 BadRequestException', 'and hold up a drop')
  await sql('drop view over_near')
  t.equal(await outcomeOf('DELETE namespaces/far/tables/moved'), '204')
  await t.rejects(sql('table far.moved'), { code: '42P01' })
  const register = (version) =>
    outcomeOf('POST namespaces/public/register', {
      name: 'back',
      'metadata-location': `${warehouse}/near/metadata/v${version}.metadata.json`,
    })
  t.equal(await register(9), '400 BadRequestException')
  t.equal(await register(2), '200')
  t.same(await sql('insert into back values (5); select sum(x) from back'), [['6']], 'at the version that was named')
  t.equal(await outcomeOf(`DELETE ${TABLES}/back?purgeRequested=True`), '204')
  t.notOk(fs.existsSync(`${warehouse}/near`))
})

t.test('register with overwrite', async (t) => {
  const register = (name, folder, version, overwrite = true) =>
    rest('POST namespaces/public/register', {
      name,
      'metadata-location': `${warehouse}/${folder}/metadata/v${version}.metadata.json`,
      overwrite,
    })
  await sql('create table one as select 1 as x; create table two as select 2 as y; create view taken as select 1')
  await sql('grant select on one to public; alter table one add z int; insert into one values (10, 10)')
  t.equal((await register('one', 'one', 1, false)).outcome, '409 AlreadyExistsException')
  t.equal((await register('taken', 'one', 1)).outcome, '409 AlreadyExistsException')
  t.equal((await register('one', 'two', 1)).outcome, '403 ForbiddenException', 'a table that is served')

  t.has(await register('one', 'one', 1), { outcome: '200', metadata: { 'last-column-id': 2 } })
  t.same(await sql('insert into one values (3); select * from one order by x'), [[1], [3]])
  t.same(await sql("select has_table_privilege('public', 'one', 'select')"), [[true]])

  await rest(`DELETE ${TABLES}/two`)
  t.equal((await register('one', 'two', 1)).outcome, '200')
  t.same(await sql('select y from one'), [[2]])
  t.equal((await register('spared', 'one', 2)).outcome, '200', 'the table that gave way kept its files')
  t.same(await sql('select sum(x) from spared'), [['11']])

  const [first] = (await rest(`GET ${TABLES}/spared`)).metadata.snapshots
  fs.rmSync(new URL(first['manifest-list']))
  t.match(await register('spared', 'one', 1), { outcome: '400 BadRequestException', error: { message: /expired/ } })
  await sql('drop view taken')
})

t.test('views of other engines are read by SQL, and go by names', async (t) => {
  await sql("create table base (id bigint, note text); insert into base values (1, 'a'), (2, 'b')")
  const view = (name, text, dialect) =>
    rest(`POST ${VIEWS}`, { name, schema: SCHEMA, 'view-version': viewVersion(text, dialect) })
  await view('theirs', 'SELECT id, note FROM base WHERE id > 1', 'spark')
  t.same(await sql('table theirs'), [['2', 'b']])
  const replaced = await rest(
    `POST ${VIEWS}/theirs`,
    updating(
      {
        action: 'add-view-version',
        'view-version': viewVersion('select id * 10, note from base where id = 1', 'postgresql'),
      },
      { action: 'set-current-view-version', 'view-version-id': -1 },
    ),
  )
  t.equal(replaced.metadata['current-version-id'], 2)
  await sql("alter view theirs rename to renamed; comment on view renamed is 'kept'")
  t.same((await rest(`GET ${VIEWS}/renamed`)).metadata, { ...replaced.metadata, properties: { comment: 'kept' } })
  t.same(await sql('table renamed'), [['10', 'a']])
  t.equal(await outcomeOf(`DELETE ${TABLES}/base`), '204')
  t.same(await sql("create table base as select 1::bigint as id, 'new' as note; table renamed"), [['10', 'new']])
  await view('divided', 'SELECT id / 2, note FROM base', 'spark')
  await t.rejects(sql('table divided'), { code: '0A000', message: /written for spark/ })
  await sql('drop view divided')
  t.same((await rest(`GET ${VIEWS}`)).identifiers, [named('renamed')])
})

t.test("SQL's views are loaded with their text and columns", async (t) => {
  await sql("create view ours as select 1 as n, array['a'] as list")
  const { metadata } = await rest(`GET ${VIEWS}/ours`)
  t.match(metadata.versions[0].representations, [{ dialect: 'postgresql', sql: /1 AS n/ }])
  t.match(metadata.schemas[0].fields, [{ name: 'n', type: 'int' }, { type: { element: 'string' } }])
  t.equal(
    await outcomeOf('POST views/rename', { source: named('ours'), destination: named('orders') }),
    '409 AlreadyExistsException',
  )
  t.equal(await outcomeOf(`DELETE ${VIEWS}/ours`), '204')
  await t.rejects(sql('table ours'), { code: '42P01' })
})

t.test('bad requests change nothing', async (t) => {
  const before = await create('sound')
  const [id, note] = before.metadata.schemas[0].fields
  const withSchema = (schema) =>
    updating({ action: 'add-schema', schema }, { action: 'set-current-schema', 'schema-id': -1 })
  const withFields = (...fields) => withSchema({ fields })
  const ascending = { transform: 'identity', 'source-id': id.id, direction: 'asc', 'null-order': 'nulls-last' }
  const bodies = [
    '{"updates": [',
    '['.repeat(100_000),
    { updates: [] },
    updating({ action: 'unheard-of' }),
    { requirements: [{ type: 'unheard-of' }], updates: [] },
    updating({ action: 'set-properties', updates: { a: 1 } }),
    updating({ action: 'set-current-schema', 'schema-id': 5 }),
    updating({ action: 'remove-snapshots', 'snapshot-ids': [2n ** 63n] }),
    updating({ action: 'upgrade-format-version', 'format-version': 1 }),
    withFields(id, { ...note, id: 1 }),
    withFields(id, { ...note, type: 'text' }),
    withFields(id, { ...note, type: 'variant' }),
    withFields(id, { ...note, type: { type: 'list', 'element-id': 3, element: 'int' } }),
    withSchema({ fields: [id, note], 'identifier-field-ids': [note.id] }),
    partitioning({ name: 'p', transform: 'day', 'source-id': note.id }),
    partitioning({ name: 'p', transform: 'bucket[0]', 'source-id': id.id }),
    updating({ action: 'add-sort-order', 'sort-order': { fields: [{ ...ascending, direction: 'up' }] } }),
    updating({ action: 'add-snapshot', snapshot: { 'snapshot-id': 1, 'timestamp-ms': 1 } }),
    updating({ action: 'set-statistics', statistics: statisticsAt(`${warehouse}/sound/s`, { 'blob-metadata': null }) }),
    updating({ action: 'add-encryption-key', 'encryption-key': { 'key-id': 'k' } }),
  ]
  for (const [i, body] of bodies.entries())
    t.equal(await outcomeOf(`POST ${TABLES}/sound`, body), '400 BadRequestException', `body ${i}`)
  t.equal(await outcomeOf(`POST ${TABLES}/sound`, ' '.repeat(9 << 20)), '413 RequestTooLargeException')
  t.equal(await outcomeOf(`GET ${TABLES}/%ff`), '400 BadRequestException')
  t.equal(await outcomeOf(`GET ${TABLES}/sound?snapshots=some`), '400 BadRequestException')
  t.same(await rest(`GET ${TABLES}/sound`), before)
})

t.test('locations stay within their table', async (t) => {
  const { metadata } = await create('fenced')
  const root = `${warehouse}/fenced`
  fs.symlinkSync(`${warehouse}/orders`, `${root}/link`)
  const elsewhere = [
    `${warehouse}-beside/x`,
    `${warehouse}/../x`,
    `${warehouse}/_lakewire/x`,
    `${warehouse}/orders/data`,
    `${root}/../orders`,
    `${root}/link/data`,
    's3://bucket/x',
    'fenced/data',
  ]
  const commit = (body) => [`POST ${TABLES}/fenced`, body]
  for (const location of elsewhere) {
    const requests = [
      [`POST ${TABLES}`, { name: 'stray', schema: SCHEMA, location }],
      [`POST ${TABLES}`, { name: 'stray', schema: SCHEMA, properties: { 'write.data.path': location } }],
      [
        `POST ${TABLES}/stray`,
        { requirements: [{ type: 'assert-create' }], updates: [{ action: 'set-location', location }] },
      ],
      [`POST ${VIEWS}`, { name: 'stray', schema: SCHEMA, 'view-version': viewVersion('select 1', 'x'), location }],
      ['POST namespaces', { namespace: ['stray'], properties: { location } }],
      [
        'POST namespaces/public/register',
        { name: 'stray', 'metadata-location': `${location}/metadata/v1.metadata.json` },
      ],
      commit(updating({ action: 'set-location', location })),
      commit(updating({ action: 'set-properties', updates: { 'write.metadata.path': location } })),
      commit(updating({ action: 'set-statistics', statistics: statisticsAt(location) })),
      commit(appending(metadata, location)),
    ]
    const outcomes = []
    for (const request of requests) outcomes.push(await outcomeOf(...request))
    t.same(outcomes, Array(requests.length).fill('403 ForbiddenException'), location)
  }
  const [{ 'manifest-list': list }] = (await rest(`GET ${TABLES}/orders`)).metadata.snapshots
  fs.copyFileSync(new URL(list), `${root}/metadata/copy.avro`)
  t.equal(await outcomeOf(...commit(appending(metadata, `${root}/metadata/copy.avro`))), '403 ForbiddenException')
  t.notOk(fs.existsSync(`${warehouse}/stray`))
  t.equal(
    (await create('placed', { location: `file:${warehouse}/chosen/spot` })).metadata.location,
    `file://${warehouse}/chosen/spot`,
  )
  t.equal((await create('deep', { location: `${warehouse}/a/b/c` })).outcome, '400 BadRequestException')
})

t.test('a page of another site is refused', async (t) => {
  const body = { namespace: ['forged'] }
  t.equal((await catalogAt(httpUrl, { origin: 'https://example.com' })('POST namespaces', body)).outcome, '403')
  t.equal((await catalogAt(httpUrl, { 'sec-fetch-site': 'cross-site' })('GET namespaces')).outcome, '403')
  t.match((await catalogAt(httpUrl, { 'content-type': 'text/plain' })('POST namespaces', body)).outcome, '415')
})

t.test('PyIceberg without credentials is let in, and a wrong token is not', async (t) => {
  const outcomeWith = async (authorization) => (await catalogAt(httpUrl, { authorization })('GET config')).outcome
  t.equal(await outcomeWith('Bearer None'), '200')
  t.equal(await outcomeWith('Bearer wrong'), '401 NotAuthorizedException')
})
