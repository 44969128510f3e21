// Set operations whose rows are compared by keys, since equal values can be held differently, as 1.0 and 1.00 are.
import type { PlanOf } from '../../planner/plan/index.js'

type KeyedSet = Pick<PlanOf<'set'>, 'operator' | 'all'> &
  Readonly<{
    /** The query of each input. All give the columns `names`. */
    selects: readonly string[]
    names: readonly string[]
    /** An expression over `names` for each of the operation's columns. */
    keys: readonly string[]
  }>

export function keyedSetSql({ operator, all, selects, names, keys }: KeyedSet): string {
  const sides = selects.map((select, side) => `SELECT *, ${side} AS side FROM ${select}`).join(' UNION ALL ')
  const keyed = `(SELECT *, ${keys.map((key, i) => `${key} AS key${i}`).join(', ')} FROM (${sides}))`
  const [list, by] = [names.join(', '), keys.map((_, i) => `key${i}`).join(', ')]
  if (operator === 'UNION') return `SELECT DISTINCT ON (${by}) ${list} FROM ${keyed}`
  const place = `row_number() OVER (PARTITION BY ${by}, side)`
  const counts = selects.slice(1).map((_, i) => `count(*) FILTER (WHERE side = ${i + 1}) OVER (PARTITION BY ${by})`)
  const kept = operator === 'INTERSECT' ? `${place} <= least(${counts.join(', ')})` : `${place} > ${counts.join(' + ')}`
  return `SELECT ${list} FROM ${keyed} QUALIFY side = 0 AND ${kept}${all ? '' : ` AND ${place} = 1`}`
}
