import { createHash } from 'node:crypto'

/** 132 bits. */
const LENGTH = 22

/** Spells out what JSON would refuse, drop or confuse. */
function spelled(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return { bigint: String(value) }
  if (typeof value === 'number' && !Number.isFinite(value)) return { number: String(value) }
  if (Object.is(value, -0)) return { number: '-0' }
  return value instanceof Map || value instanceof Set ? { entries: [...value] } : value
}

/** A short name for plain data. Unequal data never gets the same one. */
export function digestOf(...data: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(data, spelled)).digest('base64').slice(0, LENGTH)
}

/** Computes once for each object, which must never change. */
export function remembered<Subject extends object, Result>(
  compute: (subject: Subject) => Result,
): (subject: Subject) => Result {
  const results = new WeakMap<Subject, Result>()
  return (subject) => {
    if (!results.has(subject)) results.set(subject, compute(subject))
    return results.get(subject) as Result
  }
}
