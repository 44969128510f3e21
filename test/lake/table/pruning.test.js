import t from 'tap'
import * as iceberg from '../../../dist/lake/iceberg/index.js'
import { transformOf } from '../../../dist/lake/iceberg/transforms.js'
import { createTable, dice, field, planOf, signal, withScan } from './harness.js'

const DAY = 86_400_000_000n
const around = (...centres) => centres.flatMap((centre) => [centre - 1n, centre, centre + 1n])
const utf8 = (text) => Buffer.from(text)
const hex = (text) => Buffer.from(text, 'hex')

const INTS = [-(2 ** 31), -(2 ** 31) + 1, -11, -10, -1, 0, 1, 9, 10, 11, 255, 2 ** 31 - 1]
const FLOATS = [Number.NaN, -Infinity, -1.5, -0, 0, 0.25, 1.5, Infinity]
const MICROS = around(-365n * DAY, -31n * DAY, -DAY, -DAY / 24n, 0n, DAY / 24n, 31n * DAY, 19_723n * DAY)
const DAYS = [-366, -365, -32, -31, -1, 0, 30, 31, 365, 19_722, 19_723]
const TEXTS = [
  '',
  'a',
  'ab',
  'abc',
  'abd',
  'b',
  'é',
  'éa',
  '\ud7ff\ud7ffx',
  '\uffff',
  '😀',
  '😀😀a',
  '\u{10ffff}'.repeat(3),
]
const NUMBER_TRANSFORMS = ['bucket[3]', 'truncate[10]']
const DATE_TRANSFORMS = ['bucket[3]', 'year', 'month', 'day']
const TIMESTAMP_TRANSFORMS = [...DATE_TRANSFORMS, 'hour']

// `values` are stored, under `type`. They are then read under `promoted`, as `seen` makes them, and compared with
// one of `constants`, which `datum` puts in a predicate's form.
const CASES = [
  { type: 'boolean', values: [false, true] },
  { type: 'int', values: INTS, transforms: NUMBER_TRANSFORMS },
  { type: 'int', promoted: 'long', values: INTS, seen: BigInt, transforms: NUMBER_TRANSFORMS },
  {
    type: 'long',
    values: around(1n - 2n ** 63n, -10n, 0n, 10n, 2n ** 53n, 2n ** 63n - 2n),
    transforms: NUMBER_TRANSFORMS,
  },
  { type: 'double', values: FLOATS },
  { type: 'float', promoted: 'double', values: [...FLOATS, Math.fround(0.1)], constants: [...FLOATS, 0.1] },
  {
    type: 'decimal(5, 2)',
    promoted: 'decimal(20, 2)',
    values: around(-130n, -10n, 0n, 10n, 128n),
    seen: (cents) => cents * 10n,
    constants: around(-1300n, -100n, -10n, 0n, 100n, 1280n),
    datum: (mills) => (Number(mills) / 1000).toFixed(3),
    transforms: NUMBER_TRANSFORMS,
  },
  { type: 'date', values: DAYS, constants: [...DAYS, Infinity, -Infinity], transforms: DATE_TRANSFORMS },
  {
    type: 'date',
    promoted: 'timestamp',
    values: DAYS,
    seen: (days) => BigInt(days) * DAY,
    constants: MICROS,
    transforms: ['year', 'month', 'day'],
    noIdentity: true,
  },
  { type: 'time', values: around(1n, DAY / 2n), transforms: ['bucket[3]'] },
  { type: 'timestamptz', values: MICROS, transforms: TIMESTAMP_TRANSFORMS },
  {
    type: 'timestamp_ns',
    values: around(-DAY * 1000n, -1000n, 0n, 1000n, DAY * 1000n),
    seen: (nanos) => nanos / 1000n,
    transforms: TIMESTAMP_TRANSFORMS,
  },
  { type: 'string', values: TEXTS.map(utf8), datum: String, transforms: ['bucket[3]', 'truncate[1]', 'truncate[2]'] },
  {
    type: 'binary',
    values: ['', '00', '0000ff', '7f', '80', 'ff', 'ffff', 'ffff01'].map(hex),
    transforms: ['bucket[3]', 'truncate[1]'],
  },
  {
    type: 'uuid',
    values: ['00', '7f', '80', 'ff'].map((byte) => hex(byte.repeat(16))),
    datum: (bytes) => bytes.toString('hex'),
    transforms: ['bucket[3]'],
  },
]

function order(a, b) {
  if (Buffer.isBuffer(a)) return Buffer.compare(a, b)
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b)
  return (a > b) - (a < b)
}

const OPERATORS = { '=': [0], '<>': [-1, 1], '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1] }

/** A random predicate, with what PostgreSQL would say of a value. */
function randomTest(random, sample, depth = 0) {
  const { values, seen = (value) => value, constants = values.map(seen), datum = (value) => value } = sample
  const column = 'v'
  const [a, b] = random.times(2, () => random.pick(constants))
  const known = (predicate, holds) => ({ predicate, holds: (value) => value !== null && holds(seen(value)) })
  const choice = random.below(depth < 2 ? 10 : 8)
  if (choice >= 8) {
    const parts = random.times(2, () => randomTest(random, sample, depth + 1))
    const [kind, method] = choice === 8 ? ['and', 'every'] : ['or', 'some']
    const predicate = { kind, operands: parts.map((part) => part.predicate) }
    return { predicate, holds: (value) => parts[method]((part) => part.holds(value)) }
  }
  if (choice === 0) return { predicate: { kind: 'is-null', column }, holds: (value) => value === null }
  if (choice === 1) return known({ kind: 'not-null', column }, () => true)
  if (choice === 2)
    return known({ kind: 'in', column, values: [a, b].map(datum) }, (value) => !order(value, a) || !order(value, b))
  if (choice === 3 && sample.type === 'string') {
    return known({ kind: 'starts-with', column, prefix: String(a) }, (value) => String(value).startsWith(String(a)))
  }
  const operator = random.pick(Object.keys(OPERATORS))
  return known({ kind: 'compare', column, operator, value: datum(a) }, (value) =>
    OPERATORS[operator].includes(order(value, a)),
  )
}

function memoryStorage() {
  const files = new Map()
  return {
    files,
    reads: [],
    async create(location, contents) {
      return Boolean(files.set(location, contents))
    },
    async read(location) {
      this.reads.push(location)
      return files.get(location)
    },
  }
}

/** Only the metadata is written, since planning opens no data file. Each batch of values is one manifest. */
async function describeTable(sample, transform, batches, withMetrics) {
  const [storage, root] = [memoryStorage(), '/table']
  const partitionFields = [{ name: 'p', transform, 'source-id': 1 }]
  let metadata = iceberg.newMetadata({ root, fields: [field(1, 'v', sample.type)], partitionFields, timestampMs: 0 })
  const [column] = iceberg.fieldsOf(metadata, metadata.schemas[0])
  const contents = new Map()
  for (const batch of batches) {
    const partitions = []
    for (const value of batch) {
      const key = value === null ? null : transformOf(transform, column.type).apply(value)
      const same = partitions.find((one) => (key === null || one.key === null ? key === one.key : !order(key, one.key)))
      if (same) same.values.push(value)
      else partitions.push({ key, values: [value] })
    }
    const files = partitions.map(({ key, values }) => {
      const path = `${root}/${contents.size}`
      contents.set(path, values)
      const metrics = withMetrics ? iceberg.metricsOf([{ field: column, ...iceberg.statisticsOf(values) }], 2) : {}
      return {
        file_path: path,
        file_format: 'PARQUET',
        partition: [key],
        record_count: values.length,
        file_size_in_bytes: 1,
        ...metrics,
      }
    })
    metadata = await iceberg.addSnapshot(storage, root, metadata, { files, timestampMs: 0 })
  }
  metadata.schemas = [{ 'schema-id': 0, fields: [field(1, 'v', sample.promoted ?? sample.type)] }]
  const table = iceberg.icebergTable({ storage, root, metadata, name: { schema: 'public', name: 't' } })
  return { storage, contents, plan: (filter) => table.planScan({ columns: ['v'], filter }, signal) }
}

for (const [seed, sample] of CASES.entries()) {
  t.test(
    `pruning keeps every file with a matching ${sample.type} read as ${sample.promoted ?? 'itself'}`,
    async (t) => {
      const random = dice(seed + 1)
      for (const transform of ['void', ...(sample.noIdentity ? [] : ['identity']), ...(sample.transforms ?? [])]) {
        const batches = random.times(12, () =>
          random.times(1 + random.below(3), () => random.pick([null, ...sample.values])),
        )
        // Without metrics, whatever is skipped is skipped by its partition.
        for (const withMetrics of transform === 'void' ? [true] : [true, false]) {
          const { contents, plan } = await describeTable(sample, transform, batches, withMetrics)
          const lost = []
          let skipped = 0
          for (let round = 0; round < 120; round++) {
            const { predicate, holds } = randomTest(random, sample)
            const kept = new Set((await plan(predicate)).files.map(({ source }) => source.location))
            if (predicate.kind === 'compare') skipped += contents.size - kept.size
            for (const [path, values] of contents)
              if (!kept.has(path) && values.some(holds)) lost.push({ predicate, values })
          }
          const label = `${transform} ${withMetrics ? 'with' : 'without'} metrics`
          t.same(lost.slice(0, 1), [], `${label} loses nothing`)
          // A microsecond may lie in either of two buckets.
          if (sample.type !== 'timestamp_ns' || transform !== 'bucket[3]') t.ok(skipped > 0, `${label} skips files`)
        }
      }
    },
  )
}

t.test('a manifest whose partitions cannot match is not read', async (t) => {
  const { storage, plan } = await describeTable({ type: 'timestamp' }, 'day', [[0n], [DAY], [2n * DAY]], true)
  storage.reads.length = 0
  const { files } = await plan({ kind: 'compare', column: 'v', operator: '<', value: DAY })
  t.equal(files.length, 1)
  t.equal(storage.reads.filter((location) => location.endsWith('-m0.avro')).length, 1)
})

t.test('a pruned scan of real files answers as a whole one does', async (t) => {
  const random = dice(7)
  const partitionFields = [{ name: 'p', transform: 'truncate[25]', 'source-id': 1 }]
  const table = await createTable([field(1, 'n', 'int'), field(2, 'x', 'double')], { partitionFields })
  for (let i = 0; i < 3; i++)
    await table.append(random.times(20, () => [random.below(100) - 50, random.pick([null, ...FLOATS])]))
  const whole = await planOf(table)
  for (let round = 0; round < 20; round++) {
    const operator = random.pick(Object.keys(OPERATORS))
    const [column, name, value] = random.pick([
      ['n', 'a', random.below(100) - 50],
      ['x', 'b', random.pick(FLOATS)],
    ])
    const pruned = await planOf(table, { filter: { kind: 'compare', column, operator, value } })
    const where = `WHERE ${name} ${operator} '${value}' ORDER BY a, b::varchar`
    const expected = await withScan(whole, (sql) => `FROM (${sql} LIMIT 1000) ${where}`)
    t.same(await withScan(pruned, (sql) => `FROM (${sql}) ${where}`), expected, `${column} ${operator} ${value}`)
  }
})

t.test('transforms give the values in the appendix of the specification', async (t) => {
  const hash = (kind, value, extras) => transformOf(`bucket[${2 ** 31}]`, { kind, ...extras }).apply(value)
  const positive = (signed) => signed & 0x7fffffff
  t.equal(hash('int4', 34), 2017239379)
  t.equal(hash('int8', 34n), 2017239379)
  t.equal(hash('numeric', 1420n), positive(-500754589))
  t.equal(hash('date', 17_486), positive(-653330422))
  t.equal(hash('time', 81_068_000_000n), positive(-662762989))
  t.equal(hash('timestamp', 1_510_871_468_000_000n), positive(-2047944441))
  t.equal(hash('timestamp', 1_510_871_468_000_001_001n, { nanos: true }), positive(-1207196810))
  t.equal(hash('text', utf8('iceberg')), 1210000089)
  t.equal(hash('uuid', hex('f79c3e09677c4bbda4793f349cb785e7')), 1488055340)
  t.equal(hash('bytea', hex('00010203')), positive(-188683207))
  t.equal(transformOf('truncate[10]', { kind: 'int4' }).apply(-1), -10)
  t.equal(String(transformOf('truncate[2]', { kind: 'text' }).apply(utf8('😀é😀'))), '😀é')
  const units = (micros) =>
    TIMESTAMP_TRANSFORMS.slice(1).map((unit) => transformOf(unit, { kind: 'timestamp' }).apply(micros))
  t.same(units(-1n), [-1, -1, -1, -1])
  t.same(units(1_510_871_468_000_000n), [47, 574, 17_486, 419_686])
})
