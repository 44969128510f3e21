// How the results of an aggregate over several parts of its input give its result over all of it.
import { sumOf } from '../numeric/index.js'
import { typed } from '../value.js'
import type { AggregateTranslation, SignatureTable } from './translation.js'

/** Each keeps the form and the magnitude that the aggregate itself gave. */
export const MERGES: SignatureTable<AggregateTranslation> = {
  'sum of counts': ({ apply, type }, { sql, magnitude }) => ({
    ...typed(`coalesce(${apply('sum', sql)}, 0)`, type),
    magnitude,
  }),
  'sum of sums': (call, value) =>
    value.type.name === 'numeric' ? sumOf(call, value, 1) : call.apply('sum', value.sql),
}

/** Sums of floats have none, as their rounding depends on the order of the rows. */
export function mergingSignature(signature: string): string | undefined {
  if (/^count\(/.test(signature)) return 'sum of counts'
  if (/^sum\((int[248]|numeric)\)$/.test(signature)) return 'sum of sums'
  return /^(min|max|every|bool_and|bool_or|bit_and|bit_or|bit_xor)\((?!interval)/.test(signature)
    ? signature
    : undefined
}
