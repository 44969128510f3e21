import { BYPASS } from '../../common/limits/index.js'
import { TYPES } from '../../common/types/index.js'
import { type Fragment, scanMarker } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT, fieldsOf } from '../../engine/encoding/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type { WriteTarget } from '../../lake/catalog/index.js'
import { SKETCH_ENTRIES, type Sketch, thetaSketch } from '../../lake/formats/index.js'
import { currentSnapshot } from '../../lake/iceberg/index.js'
import { EVERY_ROW, type Field, hasNanos, lakeTypeOf, type ScanPlan } from '../../lake/table/index.js'
import type { TrackedCaller } from '../query/index.js'

const micros = 'lakewire_theta_long(epoch_us(v))'
const bytes = 'lakewire_theta_hex(hex(v))'

/** For each type that gets a sketch: the hash of the value `v`, in the specification's binary form. */
const HASHES: Readonly<Record<string, string>> = {
  bool: "lakewire_theta_hex(if(v, '01', '00'))",
  int4: 'lakewire_theta_int(v)',
  int8: 'lakewire_theta_long(v)',
  float4: 'lakewire_theta_float(v)',
  float8: 'lakewire_theta_double(v)',
  numeric: "lakewire_theta_decimal(replace(CAST(v AS VARCHAR), '.', ''))",
  date: "lakewire_theta_int(CAST(v - DATE '1970-01-01' AS INTEGER))",
  time: micros,
  timestamp: micros,
  timestamptz: micros,
  text: bytes,
  bytea: bytes,
  uuid: "lakewire_theta_hex(replace(CAST(v AS VARCHAR), '-', ''))",
}

/** Counts the distinct values of a table's columns, or of the named ones, and commits the counts at once. */
export async function analyze(
  target: WriteTarget,
  named: readonly string[],
  workers: Workers,
  caller: TrackedCaller,
): Promise<void> {
  const snapshotId = currentSnapshot(target.metadata)?.['snapshot-id']
  if (snapshotId === undefined) return
  const { table, fields } = target
  // The new file replaces the snapshot's last one, so the columns that have counts are counted again.
  const counted = table.distinctCounts?.()
  const scans = new Map<Field, ScanPlan>()
  for (const [i, { name }] of table.definition.columns.entries()) {
    const field = fields[i] as Field
    const isWanted = named.length === 0 || named.includes(name) || counted?.has(field.id as number)
    if (!isWanted || !HASHES[field.type.kind] || hasNanos(field.type)) continue
    const plan = await table.planScan({ columns: [name], filter: EVERY_ROW }, caller.signal)
    // Other engines read the sketch too, so it is of the decimals that they see.
    const decimals = plan.columns.map((column) => ({ ...column, type: lakeTypeOf(field.type), hasScales: false }))
    scans.set(field, field.companion ? { ...plan, columns: decimals } : plan)
  }
  // One column is held at a time.
  const [first] = scans.values()
  if (!first) return
  caller.resources?.expect(first)
  const sketches = new Map<number, Sketch>()
  for (const [field, scan] of scans) sketches.set(field.id as number, await sketchOf(field, scan, workers, caller))
  await target.maintain({ kind: 'set-statistics', snapshotId, sketches })
}

async function sketchOf(
  { type }: Field,
  plan: ScanPlan,
  workers: Workers,
  { signal, resources }: TrackedCaller,
): Promise<Sketch> {
  const hashes = `SELECT ${HASHES[type.kind]} AS h FROM (SELECT DISTINCT v FROM (${scanMarker(0)}))`
  const fragment: Fragment = {
    sql: `SELECT h FROM (${hashes}) ORDER BY h NULLS LAST LIMIT ${SKETCH_ENTRIES + 1}`,
    scans: [{ plan, names: ['v'] }],
    calls: [],
    columns: [TYPES.int8],
  }
  const grant = (await resources?.acquire('read')) ?? BYPASS
  const run = { fragment, formats: ['binary' as const], output: DEFAULT_OUTPUT, signal, grant, resources }
  const smallest = new Set<bigint>()
  for await (const batch of workers.run({ ...run, callPostgres: async () => [] })) {
    for (const [hash] of fieldsOf(batch)) if (hash) smallest.add(Buffer.from(hash).readBigInt64BE())
  }
  return thetaSketch([...smallest])
}
