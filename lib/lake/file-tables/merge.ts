import { MAX_ENGINE_PRECISION } from '../formats/index.js'
import type { Field, StoredType } from '../table/index.js'

/** Thrown with the name of a column whose two types no one type can hold. */
export class TypeConflict extends Error {}

const INTEGER_DIGITS: Readonly<Record<string, number>> = { int2: 5, int4: 10, int8: 19 }

// Within a ladder, a later type takes the values of an earlier one.
const LADDERS: readonly (readonly StoredType['kind'][])[] = [
  ['int2', 'int4', 'int8', 'float8'],
  ['int2', 'float4', 'float8'],
  ['date', 'timestamp'],
  ['text', 'bytea'],
]

/** The fields of both, matched by name, each with a type that holds its values from either side. */
export function mergeFields(known: readonly Field[], added: readonly Field[]): Field[] {
  const merged = new Map(known.map(({ name, type }) => [name, type]))
  const seen = new Set<string>()
  for (const { name, type } of added) {
    if (seen.has(name)) throw new TypeConflict(name)
    seen.add(name)
    const common = mergeTypes(merged.get(name) ?? type, type)
    if (!common) throw new TypeConflict(name)
    merged.set(name, common)
  }
  return [...merged].map(([name, type]) => ({ name, type }))
}

export function mergeTypes(a: StoredType, b: StoredType): StoredType | undefined {
  if (a.kind === 'unknown' && b.kind !== 'unknown') return mergeTypes(b, b)
  if (b.kind === 'unknown') return a
  if (a.kind === 'struct' && b.kind === 'struct') return { kind: 'struct', fields: mergeFields(a.fields, b.fields) }
  if (a.kind === 'list' && b.kind === 'list') {
    const element = mergeTypes(a.element, b.element)
    return element && { kind: 'list', element }
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [mergeTypes(a.key, b.key), mergeTypes(a.value, b.value)]
    return key && value && { kind: 'map', key, value }
  }
  if (a.kind === 'numeric' || b.kind === 'numeric') return mergeDecimals(a, b)
  if (a.kind === b.kind) return a
  const ladder = LADDERS.find((kinds) => kinds.includes(a.kind) && kinds.includes(b.kind))
  if (ladder) return ladder.indexOf(a.kind) > ladder.indexOf(b.kind) ? a : b
  return [a, b].every(({ kind }) => kind === 'float4' || kind in INTEGER_DIGITS) ? { kind: 'float8' } : undefined
}

function mergeDecimals(...types: readonly StoredType[]): StoredType | undefined {
  const wholeDigits = (type: StoredType): number =>
    type.kind === 'numeric' ? type.precision - type.scale : (INTEGER_DIGITS[type.kind] ?? Number.POSITIVE_INFINITY)
  const scale = Math.max(...types.map((type) => (type.kind === 'numeric' ? type.scale : 0)))
  const precision = Math.max(...types.map(wholeDigits)) + scale
  return precision <= MAX_ENGINE_PRECISION ? { kind: 'numeric', precision, scale } : undefined
}
