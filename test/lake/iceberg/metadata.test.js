import t from 'tap'
import { applyUpdates, commitMetadata, metadataJson, newMetadata } from '../../../dist/lake/iceberg/index.js'
import { checkRequirements } from '../../../dist/lake/iceberg/write/protocol.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import {
  alter,
  append,
  committed,
  create,
  deleteFrom,
  labelsOf,
  metadataOf,
  named,
  removeFile,
  signal,
  warehouseWith,
  write,
} from '../catalog/harness.js'

const partitionBy = (...transforms) => ({
  kind: 'partition-by',
  terms: transforms.map((transform) => ({ column: 'id', transform })),
})
const mergeManifests = (tx) => write(tx, 'a', () => ({ kind: 'rewrite', added: [], removed: [] }))

t.test('ids are never used twice, and a partition field keeps its own', async (t) => {
  const { catalog } = await warehouseWith(['a'])
  const list = { type: 'list', 'element-id': 1, element: 'int' }
  await committed(catalog, (tx) =>
    alter(
      tx,
      'a',
      { kind: 'drop-column', column: 'note' },
      { kind: 'add-column', column: { name: 'note', type: list } },
      partitionBy('bucket[4]'),
      partitionBy('bucket[8]'),
      partitionBy('bucket[4]', 'identity'),
    ),
  )
  const { schema, spec, metadata } = await catalog.begin().target(named('a'))
  t.match(schema.fields, [{ id: 1 }, { id: 3, type: { 'element-id': 4, 'element-required': false } }])
  t.match(spec, {
    'spec-id': 3,
    fields: [
      { 'field-id': 1000, name: 'id_bucket' },
      { 'field-id': 1002, name: 'id' },
    ],
  })
  t.match(metadata, { 'last-column-id': 4, 'last-partition-id': 1002 })
})

t.test('alterations that would break a table are refused', async (t) => {
  const { catalog } = await warehouseWith([])
  await committed(catalog, (tx) => create(tx, 'a', { partitionBy: partitionBy('bucket[4]').terms }))
  const refusals = [
    ['2BP01', { kind: 'drop-column', column: 'id' }],
    ['42703', { kind: 'drop-column', column: 'absent' }],
    ['42701', { kind: 'rename-column', column: 'note', to: 'id' }],
    ['42701', { kind: 'rename-column', column: 'note', to: 'id_bucket' }],
    ['0A000', { kind: 'widen-column', column: 'id', type: 'string' }],
    ['0A000', { kind: 'add-column', column: { name: 'c', type: 'int', initialDefault: 1 } }],
    ['42P16', partitionBy('day')],
    ['42P16', partitionBy('identity', 'identity')],
    ['22023', { kind: 'upgrade-format', version: 1 }],
    ['22023', { kind: 'upgrade-format', version: 4 }],
  ]
  const tx = catalog.begin()
  for (const [code, alteration] of refusals) await t.rejects(alter(tx, 'a', alteration), { code })
  t.notOk(tx.hasChanges)
})

t.test('manifests can be rewritten after their partition column was widened or dropped', async (t) => {
  const { catalog } = await warehouseWith([])
  await committed(catalog, (tx) => create(tx, 'a', { partitionBy: partitionBy('identity').terms }))
  for (const id of [1, 2, 3]) await committed(catalog, (tx) => append(tx, 'a', `${id}`, { partition: [id] }))
  await committed(catalog, (tx) => alter(tx, 'a', { kind: 'widen-column', column: 'id', type: 'long' }))
  await committed(catalog, mergeManifests)
  const filter = { kind: 'compare', column: 'id', operator: '>', value: 1n }
  t.equal((await (await catalog.open(named('a'))).planScan({ columns: ['id'], filter }, signal)).files.length, 2)
  await committed(catalog, (tx) => alter(tx, 'a', partitionBy(), { kind: 'drop-column', column: 'id' }))
  await committed(catalog, (tx) => removeFile(tx, 'a', '2'))
  t.strictSame(await labelsOf(catalog, 'a'), ['1', '3'])
})

t.test('merging manifests keeps sequence numbers and row ids, from format version 1 to 3', async (t) => {
  const { warehouse, catalog } = await warehouseWith([])
  const [root, fields] = [`${warehouse}/a`, [{ id: 1, name: 'id', type: 'int', required: false }]]
  await commitMetadata(
    storageFor(root),
    root,
    undefined,
    newMetadata({ root, fields, formatVersion: 1, timestampMs: 0 }),
  )
  catalog.invalidate()
  await committed(catalog, (tx) => append(tx, 'a', 'v1'))
  await t.rejects(
    committed(catalog, (tx) => deleteFrom(tx, 'a', 'v1')),
    { code: '0A000', message: /version 1/ },
  )
  for (const version of [2, 3]) {
    await committed(catalog, (tx) => alter(tx, 'a', { kind: 'upgrade-format', version }))
    await committed(catalog, (tx) => append(tx, 'a', `v${version}`))
  }
  const lineage = async () => {
    const files = await (await catalog.begin().target(named('a'))).dataFiles(signal)
    return [...files.values()].map(({ sequence, firstRowId }) => [sequence, firstRowId])
  }
  const expected = [
    [0, 20],
    [1, 10],
    [2, 0],
  ]
  t.strictSame(await lineage(), expected)
  await committed(catalog, mergeManifests)
  t.strictSame(await lineage(), expected)
  t.notOk('schema' in JSON.parse(metadataJson(await metadataOf(catalog, 'a'))))
})

t.test('each requirement of the REST specification can hold and can fail', async (t) => {
  const metadata = await metadataOf((await warehouseWith(['a'])).catalog, 'a')
  const values = {
    'table-uuid': ['uuid', metadata['table-uuid'], 'other'],
    'ref-snapshot-id': ['snapshot-id', metadata['current-snapshot-id'], null],
    'last-assigned-field-id': ['last-assigned-field-id', 2, 3],
    'current-schema-id': ['current-schema-id', 0, 1],
    'last-assigned-partition-id': ['last-assigned-partition-id', 999, 1000],
    'default-spec-id': ['default-spec-id', 0, 1],
    'default-sort-order-id': ['default-sort-order-id', 0, 1],
  }
  for (const [name, [key, right, wrong]] of Object.entries(values)) {
    const check = (value) => () => checkRequirements(metadata, [{ type: `assert-${name}`, ref: 'main', [key]: value }])
    t.doesNotThrow(check(right), name)
    t.throws(check(wrong), { code: '40001' }, name)
  }
  t.doesNotThrow(() => checkRequirements(undefined, [{ type: 'assert-create' }]))
  t.throws(() => checkRequirements(metadata, [{ type: 'assert-create' }]), { code: '40001' })
})

t.test('the updates that only other engines send', async (t) => {
  const base = await metadataOf((await warehouseWith(['a'])).catalog, 'a')
  const id = base['current-snapshot-id']
  const file = { 'snapshot-id': id, 'statistics-path': 'stats' }
  const added = applyUpdates(
    base,
    [
      { action: 'set-statistics', statistics: file },
      { action: 'set-statistics', statistics: file },
      { action: 'set-partition-statistics', 'partition-statistics': file },
      { action: 'add-encryption-key', 'encryption-key': { 'key-id': 'k' } },
      { action: 'add-schema', schema: { 'schema-id': 7, fields: [] } },
    ],
    0,
  )
  const sizes = (metadata) =>
    ['statistics', 'partition-statistics', 'encryption-keys', 'schemas'].map((key) => metadata[key].length)
  t.strictSame(sizes(added), [1, 1, 1, 2])
  const removed = applyUpdates(
    added,
    [
      { action: 'remove-statistics', 'snapshot-id': id },
      { action: 'remove-partition-statistics', 'snapshot-id': id },
      { action: 'remove-encryption-key', 'key-id': 'k' },
      { action: 'remove-schemas', 'schema-ids': [1] },
    ],
    0,
  )
  t.strictSame(sizes(removed), [0, 0, 0, 1])
  const invalid = [
    { action: 'remove-partition-specs', 'spec-ids': [0] },
    { action: 'remove-schemas', 'schema-ids': [0] },
    { action: 'set-current-schema', 'schema-id': -1 },
    { action: 'assign-uuid', uuid: 'other' },
    { action: 'add-snapshot', snapshot: base.snapshots[0] },
    { action: 'set-snapshot-ref', 'ref-name': 'b', type: 'branch', 'snapshot-id': 1n },
  ]
  for (const update of invalid) t.throws(() => applyUpdates(base, [update], 0), { code: '22023' }, update.action)
})
