import fs from 'node:fs'
import t from 'tap'
import { pinChange, pinFilter, pinnedTables } from '../../../dist/engine/data-cache/pin-entries.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import {
  ACCESS_CONTROLS,
  CACHED_TABLES,
  EXTERNAL_TABLES,
  ROLES,
  SALT_SEED,
  SCHEMAS,
  SECRETS,
  Sections,
  VIEWS,
} from '../../../dist/lake/metastore/index.js'
import { named, newFolder } from '../catalog/harness.js'

/** A warehouse whose metastore is this text, as another release might have left it. */
async function warehouseOf(t, sections) {
  const warehouse = newFolder()
  const folder = `${warehouse}/_lakewire/catalog`
  const contents = `{"schemas":{},"tables":{},"sections":${sections},"later":1}`
  fs.mkdirSync(folder, { recursive: true })
  fs.writeFileSync(`${folder}/v1.json`, `{"format-version":1,"contents":${contents},"newer":[2]}`)
  const catalog = await openCatalog({ warehouse })
  t.teardown(() => catalog.close())
  const textOf = (version) => fs.readFileSync(`${folder}/v${version}.json`, 'utf8').replace(/,"commit-id":"[^"]*"/, '')
  return { warehouse, catalog, textOf }
}

async function commit(catalog, ...operations) {
  const transaction = catalog.begin()
  for (const operation of operations) await transaction.apply(operation)
  await transaction.commit()
}

t.test('a commit keeps unknown sections, unknown keys and damaged entries to the byte', async (t) => {
  const views = String.raw`"views":{"[\"public\",\"v\"]":{"extra":true,"sql":"select 1"},"no name":7}`
  const { warehouse, catalog, textOf } = await warehouseOf(t, `{"functions":{"f":[null]},${views},"schemas":{}}`)
  const before = await catalog.list()
  const schema = SCHEMAS.set('__proto__', { comment: 'c', levels: undefined })
  await commit(catalog, schema, VIEWS.restore(before, named('v')))
  t.equal(textOf(2), textOf(1).replace(`${views},"schemas":{}`, `${views},"schemas":{"__proto__":{"comment":"c"}}`))
  t.strictSame(SCHEMAS.entries(await (await openCatalog({ warehouse })).list()), [['__proto__', { comment: 'c' }]])
  t.strictSame(VIEWS.entries(before), [[named('v'), { sql: 'select 1' }]])
  t.equal(VIEWS.entries(await catalog.list()), VIEWS.entries(before), 'an unchanged section gives the same array')
})

t.test('each section says what a damaged entry means', async (t) => {
  const relation = { '["public","x"]': { sql: 1 } }
  const sections = {
    views: relation,
    'external-tables': relation,
    roles: { ann: { id: 'one' } },
    protections: { database: { owner: null } },
    secrets: { 'salt-seed': 5 },
    cached: { t: { kind: 'like' } },
  }
  const { catalog } = await warehouseOf(t, JSON.stringify(sections))
  const listing = await catalog.list()
  t.strictSame([VIEWS.get(listing, named('x')), VIEWS.has(listing, named('x'))], [undefined, true])
  t.strictSame(ROLES.entries(listing), [])
  t.strictSame(ACCESS_CONTROLS.get(listing, 'database'), { owner: 10, grants: [], rowSecurity: 'on' })
  t.strictSame([SECRETS.get(listing, SALT_SEED), SECRETS.has(listing, SALT_SEED)], [undefined, true])
  t.strictSame(CACHED_TABLES.get(listing, 't'), { kind: 'and', operands: [] })
  t.match(listing.unreadable, [{ name: 'x', error: { code: 'XX001' } }])
  await t.rejects(catalog.open(named('x')), { code: 'XX001' })
  await commit(catalog, { kind: 'drop-table', table: named('x') })
  t.strictSame(EXTERNAL_TABLES.keys(await catalog.list()), [], 'a damaged external table can be dropped')
})

t.test('the condition of a cached table is read back as it was given, after a column is renamed', async (t) => {
  const filterOn = (column) => ({
    kind: 'or',
    operands: [
      { kind: 'compare', column, operator: '<', value: -(2n ** 63n) },
      { kind: 'in', column, values: [Number.NaN, 'text', false, Buffer.from([0, 255])] },
      {
        kind: 'and',
        operands: [
          { kind: 'starts-with', column, prefix: 'a' },
          { kind: 'not-null', column },
        ],
      },
    ],
  })
  const tableWith = (name) => ({ ...named('t'), id: 'uuid@t', columns: [{ name }], fieldIds: [7] })
  const sections = Sections.EMPTY.with([pinChange(tableWith('old'), filterOn('old'))])
  const [{ definition, condition }] = pinnedTables({ tables: [tableWith('new')], sections })
  t.strictSame(pinFilter(condition, definition), filterOn('new'))
})
