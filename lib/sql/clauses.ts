import type { Constant, Expr, Frame, FrameBound, SortKey } from '../plan/index.js'

export function orderBy(keys: readonly SortKey[], sqlOf: (expr: Expr) => string): string {
  const written = keys.map(
    ({ expr, descending, nullsFirst }) =>
      `${sqlOf(expr)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  )
  return written.length > 0 ? `ORDER BY ${written.join(', ')}` : ''
}

export function frameClause({ unit, start, end, exclude }: Frame, sqlOf: (offset: Constant) => string): string {
  const bound = (edge: FrameBound): string => ('offset' in edge ? `${sqlOf(edge.offset)} ${edge.kind}` : edge.kind)
  return `${unit} BETWEEN ${bound(start)} AND ${bound(end)}${exclude ? ` EXCLUDE ${exclude}` : ''}`
}
