import fs from 'node:fs'
import { crc32 } from 'node:zlib'
import t from 'tap'
import { readDeletionVector } from '../../../dist/lake/formats/index.js'
import { CONTENT } from '../../../dist/lake/iceberg/index.js'
import {
  createTable,
  dice,
  evolve,
  field,
  planOf,
  query,
  repartition,
  rowsInPieces,
  rowsOf,
  withScan,
} from '../table/harness.js'

const [ID, PART, NOTE] = [field(1, 'id', 'int'), field(2, 'part', 'string'), field(3, 'note', 'string')]
const BY_PART = [{ name: 'part', transform: 'identity', 'source-id': 2 }]
const POSITION_FIELDS = [field(2147483546, 'file_path', 'string'), field(2147483545, 'pos', 'long')]

async function positionDeletes(table, pairs, partition) {
  const rows = pairs.map(([path, position]) => [path, BigInt(position)])
  const file = await table.writeFile(rows, { fields: POSITION_FIELDS, partition, boundLength: 1000 })
  return { ...file, content: CONTENT.positionDeletes }
}

async function equalityDeletes(table, fields, rows, partition, ids = fields.map(({ id }) => id)) {
  return {
    ...(await table.writeFile(rows, { fields, partition })),
    content: CONTENT.equalityDeletes,
    equality_ids: ids,
  }
}

const u16 = (...values) => Buffer.from(Uint16Array.from(values).buffer)
const u32 = (...values) => Buffer.from(Uint32Array.from(values).buffer)

function container(values, asRuns) {
  if (asRuns) {
    const starts = values.filter((value, i) => values[i - 1] !== value - 1)
    const ends = values.filter((value, i) => values[i + 1] !== value + 1)
    return Buffer.concat([u16(starts.length), ...starts.map((start, i) => u16(start, ends[i] - start))])
  }
  if (values.length <= 4096) return u16(...values)
  const bits = Buffer.alloc(8192)
  for (const value of values) bits[value >> 3] |= 1 << (value & 7)
  return bits
}

/** A `deletion-vector-v1` blob of sorted positions, all below `(high + 1) * 2 ** 32`. Its offsets are left zero. */
function vectorBlob(positions, { asRuns = false, high = 0 } = {}) {
  const keys = [...new Set(positions.map((position) => position >>> 16))]
  const groups = keys.map((key) =>
    positions.filter((position) => position >>> 16 === key).map((position) => position & 0xffff),
  )
  const body = Buffer.concat([
    Buffer.from('d1d33964', 'hex'),
    u32(1, 0, high),
    asRuns
      ? Buffer.concat([u16(12347, keys.length - 1), Buffer.alloc(Math.ceil(keys.length / 8), 0xff)])
      : u32(12346, keys.length),
    ...keys.map((key, i) => u16(key, groups[i].length - 1)),
    Buffer.alloc(asRuns && keys.length < 4 ? 0 : 4 * keys.length),
    ...groups.map((values) => container(values, asRuns)),
  ])
  return Buffer.concat([u32(body.length).reverse(), body, u32(crc32(body)).reverse()])
}

async function decodeVector(blob) {
  let positions = []
  for (const some of readDeletionVector(blob, 'v.puffin')) positions = positions.concat(some)
  return positions
}

t.test('deletion vectors decode from every kind of container', async (t) => {
  const random = dice(3)
  for (let round = 0; round < 12; round++) {
    const [span, high] = [random.pick([100, 70_000, 400_000]), random.below(2)]
    const low = [...new Set(random.times(random.pick([1, 50, 9000]), () => random.below(span)))].sort((a, b) => a - b)
    const decoded = await decodeVector(vectorBlob(low, { asRuns: round % 2 === 1, high }))
    t.equal(decoded.join(), low.map((position) => high * 2 ** 32 + position).join())
  }
  const damaged = vectorBlob([1, 2, 3])
  damaged[damaged.length - 5] ^= 1
  await t.rejects(decodeVector(damaged), { code: 'XX001', message: /"v.puffin": bad checksum/ })
})

t.test('a deletion vector removes rows of its own file', async (t) => {
  // Other test files use the same connection.
  const tablesBefore = await query('SELECT count(*) FROM duckdb_tables()')
  const table = await createTable([ID], { formatVersion: 3 })
  const [first] = await table.append([[1], [2], [3]])
  await table.append([[4], [5]])
  const blob = vectorBlob([0, 2])
  const path = `${table.root}/data/deletes.puffin`
  fs.writeFileSync(path, Buffer.concat([Buffer.from('PFA1'), blob]))
  const file = {
    content: CONTENT.positionDeletes,
    file_path: path,
    file_format: 'PUFFIN',
    partition: [],
    record_count: 2,
  }
  const place = { referenced_data_file: first.file_path, content_offset: 4, content_size_in_bytes: blob.length }
  await table.add([{ ...file, ...place, file_size_in_bytes: blob.length + 4 }])
  t.same(await rowsOf(table), [[2], [4], [5]])

  const counting = await planOf(table, { columns: [] })
  t.match(counting, { countedRows: 2, files: { length: 1 } }, 'only the file with deletes is read to count')
  t.same(await withScan(counting, (sql) => `SELECT count(*) FROM (${sql})`), [['3']])
  t.same(await query('SELECT count(*) FROM duckdb_tables()'), tablesBefore, 'closing drops what was staged')
})

t.test('position deletes match however the scheme is spelled, and leave other files on the plain scan', async (t) => {
  const table = await createTable([ID])
  const [first] = await table.append([[1], [2]])
  await table.append([[3]])
  await table.add([await positionDeletes(table, [[first.file_path.replace('file://', 'file:'), 0]])])
  t.same(await rowsOf(table), [[2], [3]])
  const plan = await planOf(table, { filter: { kind: 'compare', column: 'id', operator: '=', value: 3 } })
  t.match(plan, { files: [{ identity: undefined }], deletes: { length: 0 } })
})

t.test('an equality key may be nested, or dropped since', async (t) => {
  const point = (...fields) => field(4, 'point', { type: 'struct', fields })
  const [x, y] = [field(5, 'x', 'int'), field(6, 'y', 'int')]
  const table = await createTable([ID, NOTE, point(x, y)])
  await table.append([
    [1, 'a', [1, 1]],
    [2, 'b', [1, 2]],
    [3, 'c', null],
    [4, 'd', [2, 4]],
  ])
  await table.add([await equalityDeletes(table, [NOTE], [['a']])])
  await table.add([await equalityDeletes(table, [point(y)], [[[2]], [[null]]], [], [6])])
  await evolve(table, [ID])
  t.same(await rowsOf(table), [[4]])
})

t.test('an equality delete in the partition of 0 spares that of -0', async (t) => {
  const table = await createTable([ID, field(2, 'part', 'double')], { partitionFields: BY_PART })
  const files = [
    await table.writeFile([[1, 0]], { partition: [0] }),
    await table.writeFile([[1, -0]], { partition: [-0] }),
  ]
  await table.add(files)
  await table.add([await equalityDeletes(table, [ID], [[1]], [0])])
  t.same(await rowsOf(table, { columns: ['id'] }), [[1]])
})

for (const seed of [1, 2, 3]) {
  t.test(`random appends and deletes leave the rows that the specification says (${seed})`, async (t) => {
    const random = dice(seed)
    const table = await createTable([ID, PART, NOTE], { partitionFields: BY_PART })
    await repartition(table, [])
    await table.commit({ ...table.metadata, 'default-spec-id': 0 })
    const randomRow = () => [
      random.pick([null, 1, 2, 3, 4, 5]),
      random.pick(['x', 'y', null]),
      random.pick([null, 'a', 'b', 'c']),
    ]
    let live = []
    for (let step = 0; step < 7; step++) {
      // A commit's equality deletes spare its own rows, and its position deletes do not.
      const keys = random.pick([[ID], [NOTE], [ID, NOTE]])
      const doomed = randomRow()
      const isGlobal = step % 3 === 2
      const deletes = await equalityDeletes(
        table,
        keys,
        [keys.map(({ id }) => doomed[id - 1])],
        isGlobal ? [] : [doomed[1] && Buffer.from(doomed[1])],
      )
      live = live.filter(
        ({ row }) => !((isGlobal || row[1] === doomed[1]) && keys.every(({ id }) => row[id - 1] === doomed[id - 1])),
      )
      if (isGlobal) await table.add([deletes], { specId: 1 })
      const files = isGlobal ? [] : [deletes]
      for (const { values, rows } of table.partitionsOf(random.times(9, randomRow))) {
        const file = await table.writeFile(rows, { partition: values })
        live.push(...rows.map((row, position) => ({ row, position, file })))
        files.push(file)
      }
      const victim = random.pick(live)
      const victims = live.filter((one) => one === victim || (one.row[1] === victim.row[1] && random.below(6) === 0))
      files.push(
        await positionDeletes(
          table,
          victims.map((one) => [one.file.file_path, one.position]),
          victim.file.partition,
        ),
      )
      live = live.filter((one) => !victims.includes(one))
      await table.add(files)
    }
    const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort()
    const expected = sorted(live.map(({ row }) => row))
    t.same(sorted(await rowsOf(table)), expected)
    t.same(sorted((await rowsInPieces(await planOf(table), 2500)).flat()), expected, 'in pieces')
    t.same(
      sorted(await rowsOf(table, { columns: ['part'] })),
      sorted(live.map(({ row }) => [row[1]])),
      'keys not selected',
    )
    const filter = { kind: 'compare', column: 'part', operator: '=', value: 'x' }
    t.same(
      sorted(await rowsOf(table, { filter })),
      expected.filter((row) => row.includes('x')),
      'one partition',
    )
  })
}
