// The offsets of window frames, and the keys that RANGE adds them to.

import type { Interval } from '../../common/types/index.js'
import { MICROS_PER_DAY } from '../../lake/table/index.js'
import type { Constant, WindowCall } from '../../planner/plan/index.js'
import type { ExpressionWriter } from './expressions.js'
import { fitted, INTEGER_LIMITS, isDecimal } from './numeric-forms.js'
import { type EngineValue, NotPushable } from './value.js'

/** No partition has this many rows. DuckDB adds an offset to a row's number without a check for overflow. */
const FURTHEST_ROW = 2n ** 48n
/** A longer offset can lead outside PostgreSQL's timestamps, which is an error there and not in DuckDB. */
const LONGEST_DAYS = 365_000

/** An offset that is null or negative is left to PostgreSQL, for its error. */
export function writeFrameOffset(offset: Constant, window: WindowCall, expressions: ExpressionWriter): string {
  const value = expressions.write(offset)
  const [first] = window.windowOrder
  const fits = window.frame?.unit !== 'RANGE' || (first && rangesAlike(expressions.write(first.expr), value))
  if (!fits || !isForward(value)) throw new NotPushable('this window frame')
  const isFar = window.frame?.unit !== 'RANGE' && (value.constant as bigint) > FURTHEST_ROW
  return isFar ? String(FURTHEST_ROW) : value.sql
}

function rangesAlike(ordered: EngineValue, offset: EngineValue): boolean {
  if (offset.type.name === 'interval' && offset.constant) {
    const { months, days, micros } = offset.constant as Interval
    if (months * 30 + days + Number(micros) / Number(MICROS_PER_DAY) > LONGEST_DAYS) return false
  }
  if (isDecimal(ordered)) return isDecimal(offset) && offset.form.scale <= ordered.form.scale
  return /^(int[248]|date|timestamp)$/.test(ordered.type.name)
}

function isForward({ type, constant }: EngineValue): boolean {
  if (constant === null || constant === undefined) return false
  if (type.name !== 'interval') return Number(constant) >= 0
  const { months, days, micros } = constant as Interval
  return months >= 0 && days >= 0 && micros >= 0n
}

/**
 * DuckDB finds the ends of a RANGE in the key's own type, and fails where they lie outside it. Gives the key in a wider
 * type if that could happen.
 */
export function widenedRangeKey(
  { frame, windowOrder: [first] }: WindowCall,
  expressions: ExpressionWriter,
): string | undefined {
  const offsets = frame?.unit === 'RANGE' ? [frame.start, frame.end].filter((bound) => 'offset' in bound) : []
  if (!first || offsets.length === 0) return undefined
  const value = expressions.write(first.expr)
  const limit = INTEGER_LIMITS[value.type.name] ?? 0
  const furthest = Math.max(...offsets.map(({ offset }) => expressions.write(offset).magnitude ?? 0))
  const reach = (value.magnitude ?? limit) + furthest
  if (isDecimal(value)) return fitted(value.sql, value.form.scale, reach * 1.0001).sql
  if (limit === 0 || reach < limit / 2) return undefined
  return `CAST(${value.sql} AS ${reach < 2 ** 62 ? 'BIGINT' : 'HUGEINT'})`
}
