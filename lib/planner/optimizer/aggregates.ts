// count, min and max: a file whose part in the answer is in its manifest entry is not read.

import type { SqlType } from '../../common/types/index.js'
import {
  compareValues,
  decimalText,
  type Field,
  MILLIS_PER_DAY,
  type ScanFile,
  type Value,
  withFiles,
} from '../../lake/table/index.js'
import {
  type AggregateCall,
  type ColumnRef,
  type Constant,
  type ConstantValues,
  call,
  type Expr,
  form,
  listSyntax,
  nameOf,
  type Plan,
  type PlanOf,
  type Scan,
} from '../plan/index.js'
import { type BoundScan, evidenceOf, type FileEvidence, plainField } from './bound-scan.js'
import { originOf, soleScan } from './shapes.js'

/** Writers cut the bounds of text and bytes short, and disagree on the order of UUIDs. */
const EXACT_BOUNDS = /^(int[48]|float[48]|numeric|date|timestamp|timestamptz)$/
/** Beyond these lie the values that stand for infinity, and years that have no plain spelling. */
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896]
/** No query has this many columns. */
const UNUSED_IDS = 2 ** 24

type MetadataAggregate = Readonly<{ kind: string; field?: Field }>

/** What one file adds to one call: null for nothing, and undefined if it must be read to tell. */
type FileAggregate = Value | null | undefined

/** The aggregate over the files that must be read, with the shares of the others added to it. */
export function answerFromMetadata(
  aggregate: PlanOf<'aggregate'>,
  scans: Map<Scan, BoundScan>,
  constants: ConstantValues,
): Plan {
  const { keys, sets, calls, input } = aggregate
  const sole = keys.length === 0 && !sets && calls.length > 0 ? soleScan(input) : undefined
  const bound = sole && scans.get(sole.scan)
  if (!bound || bound.plan.files.length === 0) return aggregate
  const questions = calls.flatMap((call) => questionOf(call, input, bound) ?? [])
  const evidence = questions.length === calls.length && evidenceOf(sole.scan, bound, sole.condition, constants)
  if (!evidence) return aggregate

  const totals: (Value | null)[] = calls.map(() => null)
  const plan = withFiles(bound.plan, (file) => {
    const shares = evidence.isWhole(file) ? questions.map((one) => shareOf(one, file, evidence)) : [undefined]
    if (shares.includes(undefined)) return true
    for (const [i, { kind }] of questions.entries()) totals[i] = combined(kind, totals[i] ?? null, shares[i] ?? null)
    return false
  })
  if (plan.files.length === bound.plan.files.length) return aggregate
  scans.set(sole.scan, { ...bound, plan })
  const partial = (column: ColumnRef): ColumnRef => ({ ...column, id: column.id + UNUSED_IDS })
  const projections = calls.map(({ column }, i) => ({
    column,
    expr: added(partial(column), questions[i] as MetadataAggregate, totals[i] ?? null),
  }))
  return {
    kind: 'project',
    input: { ...aggregate, calls: calls.map((call) => ({ ...call, column: partial(call.column) })) },
    projections,
  }
}

function questionOf(call: AggregateCall, input: Plan, bound: BoundScan): MetadataAggregate | undefined {
  const [kind, [argument]] = [nameOf(call.signature), call.args]
  if (call.filter || call.distinct || !['count', 'min', 'max'].includes(kind)) return undefined
  if (!argument) return { kind }
  const origin = originOf(argument, input)
  const field = origin && plainField(origin.scan, bound, origin.position)
  const hasExactBounds = field && EXACT_BOUNDS.test(field.type.kind) && !field.companion
  return field && (kind === 'count' || hasExactBounds) ? { kind, field } : undefined
}

function shareOf({ kind, field }: MetadataAggregate, file: ScanFile, evidence: FileEvidence): FileAggregate {
  const rows = BigInt(file.rows as number)
  if (!field) return rows
  const { mayBeNull, mayBeNaN, mayBeOrdinary, lower, upper } = evidence.boundsOf(file, field)
  if (!mayBeOrdinary && !mayBeNaN) return null
  if (kind === 'count') return mayBeNull ? undefined : rows
  const value = kind === 'min' ? lower : upper
  return mayBeNaN || value === undefined || !isExact(value, field) ? undefined : value
}

function isExact(value: Value, { type: { kind } }: Field): boolean {
  // A bound of zero does not tell the sign.
  if (kind.startsWith('float')) return value !== 0
  if (kind !== 'date' && !kind.startsWith('timestamp')) return true
  const days = kind === 'date' ? Number(value) : Number(value) / 1000 / MILLIS_PER_DAY
  return days > FIRST_DAY && days < LAST_DAY
}

function combined(kind: string, total: Value | null, share: Value | null): Value | null {
  if (total === null || share === null) return total ?? share
  if (kind === 'count') return (total as bigint) + (share as bigint)
  return compareValues(share, total) < 0 === (kind === 'min') ? share : total
}

function added(read: Expr, { kind, field }: MetadataAggregate, total: Value | null): Expr {
  if (total === null) return read
  const { type } = read
  const args = [read, constantOf(total, type, field?.type.kind === 'numeric' ? field.type.scale : 0)]
  if (kind === 'count') return call('+(int8,int8)', type, args, listSyntax('(', 2, ' + ', ')'))
  return form(kind === 'min' ? 'least' : 'greatest', type, args)
}

function constantOf(stored: Value, type: SqlType, scale: number): Constant {
  const value = type.name === 'numeric' ? decimalText(stored as bigint, scale) : stored
  const sql = `'${textOf(value, type)}'::pg_catalog.${type.name}`
  return { kind: 'constant', type, sql, immutable: true, value }
}

function textOf(value: Value | string, { name }: SqlType): string {
  if (name === 'date') return new Date(Number(value) * MILLIS_PER_DAY).toISOString().slice(0, 10)
  if (!name.startsWith('timestamp')) return String(value)
  const micros = (((value as bigint) % 1000n) + 1000n) % 1000n
  const millis = new Date(Number(((value as bigint) - micros) / 1000n)).toISOString()
  return millis.replace('Z', `${String(micros).padStart(3, '0')}Z`)
}
