import fs from 'node:fs'
import t from 'tap'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { readAvro } from '../../../dist/lake/formats/index.js'
import { VIEWS } from '../../../dist/lake/metastore/index.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import {
  alter,
  append,
  committed,
  create,
  deleteFrom,
  drop,
  filesUnder,
  labelsOf,
  metadataOf,
  named,
  removeFile,
  rename,
  reopened,
  stateOf,
  warehouseWith,
  write,
} from './harness.js'

const idOf = async (catalog, name) => (await catalog.open(named(name))).definition.id
const setEntry = (tx, name, value) => tx.apply(VIEWS.set(named(name), { sql: `select ${value}` }))

t.test('a transaction reads its own changes, and nobody else does before the commit', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['a'])
  const before = await stateOf(catalog)
  const tx = catalog.begin()
  t.equal(await tx.list(), await catalog.list())
  await append(tx, 'a', 'more')
  t.equal(await tx.list(), await catalog.list(), 'a write leaves the listing alone')
  await tx.apply({ kind: 'create-schema', schema: 's' })
  await create(tx, 'b', {}, 's')
  await append(tx, 'b', 'new', {}, 's')
  await setEntry(tx, 'v', 1)
  const after = await stateOf(tx)
  t.strictSame(after.tables, { 'public.a': ['a', 'more'], 's.b': ['new'] })
  t.strictSame(await reopened(warehouse), before)
  await tx.commit()
  t.strictSame(await stateOf(catalog), after, 'at once in this catalog')
  t.strictSame(await reopened(warehouse), after)
  t.equal(fs.readFileSync(`${warehouse}/s/b/metadata/version-hint.text`, 'utf8'), '1')
})

t.test('rolling back removes the files that were written since', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['a'])
  const files = filesUnder(warehouse)
  const tx = catalog.begin()
  await append(tx, 'a', 'kept')
  const mark = tx.mark()
  for (const label of ['first', 'second']) {
    await append(tx, 'a', label)
    await create(tx, 'b')
    await append(tx, 'b', label)
    await tx.rollbackTo(mark)
  }
  t.strictSame((await stateOf(tx)).tables, { 'public.a': ['a', 'kept'] })
  t.equal(filesUnder(warehouse).length, files.length + 1)
  await tx.rollback()
  t.strictSame(filesUnder(warehouse), files)
})

t.test('many writes make one snapshot, without the files that they took back', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['a'], { formatVersion: 3 })
  const tx = catalog.begin()
  for (const label of ['b', 'c']) await append(tx, 'a', label)
  for (const label of ['a', 'a', 'b', 'c']) await deleteFrom(tx, 'a', label, true)
  await removeFile(tx, 'a', 'b')
  await tx.commit({ user: 'ann' })
  t.strictSame((await labelsOf(catalog, 'a')).sort(), ['-a', '-c', 'a', 'c'])
  t.equal(filesUnder(`${warehouse}/a/data`).length, 4)
  const { snapshots } = await metadataOf(catalog, 'a')
  t.equal(snapshots.length, 2)
  t.match(snapshots[1].summary, {
    operation: 'overwrite',
    user: 'ann',
    'total-records': '20',
    'total-delete-files': '2',
  })

  await committed(catalog, (tx) => deleteFrom(tx, 'a', 'a', true))
  t.equal((await labelsOf(catalog, 'a')).length, 4, 'a vector replaces the one before')
  await committed(catalog, (tx) => removeFile(tx, 'a', 'a'))
  t.strictSame(await labelsOf(catalog, 'a'), ['c', '-c'])
  t.match((await metadataOf(catalog, 'a')).snapshots[3].summary, { operation: 'delete', 'total-delete-files': '1' })
})

t.test('a second existing table is refused before anything is written', async (t) => {
  const { catalog } = await warehouseWith(['a', 'b'])
  const tx = catalog.begin()
  await append(tx, 'a', 'x')
  await t.rejects(tx.target(named('b')), { code: '0A000' })
  await t.rejects(alter(tx, 'b', { kind: 'set-properties', properties: { k: 'v' } }), { code: '0A000' })
  await drop(tx, 'a')
  await append(tx, 'b', 'y')
  await tx.commit()
  t.strictSame((await stateOf(catalog)).tables, { 'public.b': ['b', 'y'] })
})

t.test('a table keeps its identity when renamed, and loses it when made again', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['m'])
  const other = await openCatalog({ warehouse })
  const id = await idOf(catalog, 'm')
  await committed(catalog, async (tx) => {
    await create(tx, 'tmp')
    await append(tx, 'tmp', 'built')
    await rename(tx, 'm', 'backup')
    await rename(tx, 'tmp', 'm')
    await t.rejects(tx.open(named('tmp')), { code: '42P01' })
  })
  t.equal(await idOf(catalog, 'backup'), id)
  await committed(other, (tx) => append(tx, 'm', 'late'))
  t.strictSame((await reopened(warehouse)).tables, { 'public.backup': ['m'], 'public.m': ['built', 'late'] })
  await committed(catalog, (tx) => drop(tx, 'backup'))
  t.notOk(fs.existsSync(`${warehouse}/m`))
  await committed(catalog, (tx) => create(tx, 'backup'))
  t.not(await idOf(catalog, 'backup'), id)
})

t.test('odd names stay names', async (t) => {
  const { warehouse, catalog } = await warehouseWith([])
  const names = ['odd "name" ../x', '..', '_hidden', 'metadata', 'public', 'a.parquet', 'k=v', 'é', 's']
  await committed(catalog, async (tx) => {
    for (const name of names) await create(tx, name)
    for (const schema of ['s', '../up', 'plain']) {
      await tx.apply({ kind: 'create-schema', schema })
      for (const name of ['metadata', 't']) await create(tx, name, {}, schema)
    }
  })
  const { schemas, tables } = await reopened(warehouse)
  t.strictSame(schemas, ['../up', 'plain', 'public', 's'])
  t.equal(Object.keys(tables).length, names.length + 6)
  for (const name of names) t.ok(tables[`public.${name}`], name)
  for (const file of filesUnder(warehouse)) t.match(file, /^[\w./-]+$/)
})

t.test('schemas outlast their tables, and go when dropped', async (t) => {
  const { warehouse, catalog } = await warehouseWith([])
  fs.mkdirSync(`${warehouse}/found`)
  catalog.invalidate()
  await committed(catalog, (tx) => create(tx, 't', {}, 'found'))
  const dropSchema = (tx) => tx.apply({ kind: 'drop-schema', schema: 'found' })
  await t.rejects(committed(catalog, dropSchema), { code: '2BP01' })
  await t.rejects(
    committed(catalog, (tx) => create(tx, 't', {}, 'found')),
    { code: '42P07' },
  )
  await committed(catalog, (tx) => drop(tx, 't', 'found'))
  t.strictSame((await reopened(warehouse)).schemas, ['found', 'public'])
  await committed(catalog, dropSchema)
  t.strictSame((await reopened(warehouse)).schemas, ['public'])
  await t.rejects(
    committed(catalog, (tx) => create(tx, 't', {}, 'found')),
    { code: '3F000' },
  )
})

t.test('repeatable read pins snapshots, and read committed does not', async (t) => {
  const { catalog } = await warehouseWith(['a'])
  const [pinned, moving] = [catalog.begin({ repeatableRead: true }), catalog.begin()]
  for (const tx of [pinned, moving]) await append(tx, 'a', 'own')
  await committed(catalog, (tx) => append(tx, 'a', 'other'))
  t.strictSame(await labelsOf(pinned, 'a'), ['a', 'own'])
  t.strictSame(await labelsOf(moving, 'a'), ['a', 'other', 'own'])
  await pinned.commit()
  t.strictSame(await labelsOf(catalog, 'a'), ['a', 'other', 'own'])
})

const overwrite = (tx) => write(tx, 'a', (file) => ({ kind: 'overwrite', added: [file('all')] }))
const rewrite = (tx) => write(tx, 'a', (file, { a }) => ({ kind: 'rewrite', added: [file('a2')], removed: [a.path] }))
const addColumn = (name) => (tx) => alter(tx, 'a', { kind: 'add-column', column: { name, type: 'int' } })
const requireId = (tx) => alter(tx, 'a', { kind: 'require-column', column: 'id', required: true })
const appendOne = (tx) => append(tx, 'a', 'x')
const idIs = (value) => ({ kind: 'compare', column: 'id', operator: '=', value })
const five = [{ key: 1, value: Buffer.from([5, 0, 0, 0]) }]
const appendFive = (tx) => append(tx, 'a', 'five', { lower_bounds: five, upper_bounds: five })

// What commits first, what was begun before it and commits second, and whether the two conflict.
const RACES = {
  'two appends': [appendOne, appendOne, false],
  'an append and a delete': [appendOne, (tx) => deleteFrom(tx, 'a', 'a'), false],
  'deletes from one file': [(tx) => deleteFrom(tx, 'a', 'a'), (tx) => deleteFrom(tx, 'a', 'a'), true],
  'deletes from two files': [(tx) => deleteFrom(tx, 'a', 'b'), (tx) => deleteFrom(tx, 'a', 'a'), false],
  'a delete, then a rewrite': [(tx) => deleteFrom(tx, 'a', 'a'), rewrite, true],
  'a rewrite, then a delete': [rewrite, (tx) => deleteFrom(tx, 'a', 'a'), true],
  'two rewrites': [rewrite, rewrite, true],
  'an append, then a rewrite': [appendOne, rewrite, false],
  'an append, then an overwrite': [appendOne, overwrite, true],
  'an overwrite, then an append': [overwrite, appendOne, false],
  'rows within a filter': [appendFive, (tx) => removeFile(tx, 'a', 'a', idIs(5)), true],
  'rows outside a filter': [appendFive, (tx) => removeFile(tx, 'a', 'a', idIs(6)), false],
  'a new column, then an append': [addColumn('c'), appendOne, false],
  'an append, then a new column': [appendOne, addColumn('c'), false],
  'two new columns': [addColumn('c'), addColumn('d'), true],
  'a constraint, then an append': [requireId, appendOne, true],
  'an append, then a constraint': [appendOne, requireId, true],
  'a drop, then an append': [(tx) => drop(tx, 'a'), appendOne, true],
  'a rename, then an append': [(tx) => rename(tx, 'a', 'z'), appendOne, true],
  'one new name': [(tx) => create(tx, 'n'), (tx) => rename(tx, 'a', 'n'), true],
  'two new names': [(tx) => create(tx, 'n'), (tx) => create(tx, 'o'), false],
  'one entry': [(tx) => setEntry(tx, 'v', 1), (tx) => setEntry(tx, 'v', 2), true],
  'two entries': [(tx) => setEntry(tx, 'v', 1), (tx) => setEntry(tx, 'w', 2), false],
}

for (const [name, [first, second, conflicts]] of Object.entries(RACES)) {
  t.test(`${name}: ${conflicts ? '40001' : 'both commit'}`, async (t) => {
    const { warehouse, catalog } = await warehouseWith(['a'])
    await committed(catalog, (tx) => append(tx, 'a', 'b'))
    const late = (await openCatalog({ warehouse })).begin()
    await second(late)
    await committed(catalog, first)
    const before = await reopened(warehouse)
    await (conflicts ? t.rejects(late.commit(), { code: '40001' }) : t.resolves(late.commit()))
    if (conflicts) t.strictSame(await reopened(warehouse), before)
  })
}

t.test('racing catalogs lose nothing, and manifests stay few', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['a'], { formatVersion: 3 })
  const writer = async (n) => {
    const own = await openCatalog({ warehouse })
    for (let i = 0; i < 20; i++) {
      await committed(own, async (tx) => {
        await append(tx, 'a', `${n}-${i}`)
        if (i % 5 === 0) await setEntry(tx, `${n}-${i}`, true)
      })
    }
  }
  await Promise.all([0, 1, 2, 3].map(writer))
  const { tables, views } = await reopened(warehouse)
  t.equal(new Set(tables['public.a']).size, 81)
  t.equal(tables['public.a'].length, 81)
  t.equal(views.length, 16)
  const own = tables['public.a'].filter((label) => label.startsWith('0-'))
  t.strictSame(
    own,
    Array.from(own.keys(), (i) => `0-${i}`),
    'in the order of writing',
  )
  const target = await catalog.begin().target(named('a'))
  const firstIds = [...(await target.dataFiles()).values()].map((file) => file.firstRowId)
  t.ok(
    firstIds.every((id, i) => id >= (firstIds[i - 1] ?? -10) + 10),
    'row ids do not overlap',
  )
  const list = target.metadata.snapshots.at(-1)['manifest-list'].replace('file://', '')
  t.ok([...readAvro(fs.readFileSync(list)).blocks].flat().length <= 33)
})

t.test('what is not understood is kept or refused', async (t) => {
  const { warehouse, catalog } = await warehouseWith(['a'])
  const edit = (from, to, change) =>
    fs.writeFileSync(`${warehouse}/${to}`, change(fs.readFileSync(`${warehouse}/${from}`, 'utf8')))
  const extend = (text) => text.replace('{', '{"later":9007199254740993,').replace('"contents":{', '$&"more":[1],')
  edit('a/metadata/v1.metadata.json', 'a/metadata/v2.metadata.json', extend)
  edit('_lakewire/catalog/v1.json', '_lakewire/catalog/v2.json', extend)
  await committed(catalog, (tx) => append(tx, 'a', 'x'))
  await committed(catalog, (tx) => create(tx, 'b'))
  t.match(fs.readFileSync(`${warehouse}/a/metadata/v3.metadata.json`, 'utf8'), '"later":9007199254740993')
  t.match(JSON.parse(fs.readFileSync(`${warehouse}/_lakewire/catalog/v3.json`)), {
    later: Number,
    contents: { more: [1] },
  })

  fs.renameSync(`${warehouse}/b/metadata/v1.metadata.json`, `${warehouse}/b/metadata/00003-abc.metadata.json`)
  catalog.invalidate()
  await t.rejects(catalog.begin().target(named('b')), { code: '0A000', message: /another catalog/ })
  await t.rejects((await openCatalog({ warehouse, readOnly: true })).begin().target(named('a')), { code: '25006' })
  edit('_lakewire/catalog/v3.json', '_lakewire/catalog/v4.json', (text) =>
    text.replace('"format-version":1', '"format-version":2'),
  )
  await t.rejects(openCatalog({ warehouse }), { code: '0A000', message: /format version 2/ })
})

/** A catalog in which something happens just before the first metadata file is created. */
function interrupted(warehouse, meanwhile) {
  const real = storageFor(warehouse)
  let done
  async function createLate(location, contents) {
    if (location.endsWith('.metadata.json')) done ??= meanwhile()
    await done
    return real.create(location, contents)
  }
  return openCatalog({ warehouse, storage: { ...real, create: createLate } })
}

t.test('a name that has become free again does not pass for a commit', async (t) => {
  const properties = {
    'write.metadata.delete-after-commit.enabled': 'true',
    'write.metadata.previous-versions-max': '1',
  }
  const { warehouse, catalog } = await warehouseWith(['a'], { properties })
  const overtaken = await interrupted(warehouse, async () => {
    for (const label of ['b', 'c', 'd']) await committed(catalog, (tx) => append(tx, 'a', label))
  })
  await t.rejects(committed(overtaken, appendOne), { code: '08007' })
  t.strictSame((await reopened(warehouse)).tables, { 'public.a': ['a', 'b', 'c', 'd'] })

  const replaced = await interrupted(warehouse, async () => {
    await committed(catalog, (tx) => drop(tx, 'a'))
    await committed(catalog, (tx) => create(tx, 'a'))
  })
  await t.rejects(committed(replaced, appendOne), { code: '40001' })
  t.strictSame((await reopened(warehouse)).tables, { 'public.a': [] })
})
