import {
  type Bounds,
  bindPredicate,
  type Field,
  hasNanos,
  mightMatch,
  type ScanFile,
  type ScanPlan,
  type ScanRequest,
  type Table,
} from '../../lake/table/index.js'
import type { Scan } from '../plan/index.js'
import { type ConstantValues, type Expr, failingRows, isOrdered } from '../plan/index.js'

/** A scan of one execution. `plan` is what is left to read. */
export type BoundScan = Readonly<{ table: Table; request: ScanRequest; planned: ScanPlan; plan: ScanPlan }>

export type BoundScans = ReadonlyMap<Scan, BoundScan>

/** The field behind one of a scan's columns, if its stored values can stand for those that a client sees. */
export function plainField(scan: Scan, { plan }: BoundScan, position: number): Field | undefined {
  const [field, type] = [plan.fields[position], scan.columns[position]?.column.type.name ?? '']
  if (!field || !isOrdered(type) || hasNanos(field.type)) return undefined
  return isOrdered(field.type.kind) ? field : undefined
}

/** What the manifests tell of a scan's files. */
export type FileEvidence = Readonly<{
  boundsOf(file: ScanFile, field: Field): Bounds
  /** True only if the file has a known number of rows, none is deleted, and all pass the scan's filter. */
  isWhole(file: ScanFile): boolean
}>

export function evidenceOf(
  scan: Scan,
  { table, planned }: BoundScan,
  condition: Expr | undefined,
  constants: ConstantValues,
): FileEvidence | undefined {
  const boundsOf = table.boundsIn?.(planned)
  if (!boundsOf) return undefined
  const field = (name: string): Field => planned.fields[planned.columns.findIndex((one) => one.name === name)] as Field
  const failing = condition && bindPredicate(failingRows(scan, condition, constants), { field })
  const mightFail = (file: ScanFile): boolean => !!failing && mightMatch(failing, (one) => boundsOf(file, one))
  return { boundsOf, isWhole: (file) => !!file.rows && !file.identity && !mightFail(file) }
}
