import type { Constant, Expr, FrameBound, SortKey, WindowFrame } from '../plan/index.js'

export function orderBy(keys: readonly SortKey[], sqlOf: (expr: Expr) => string): string {
  const written = keys.map(
    ({ expr, descending, nullsFirst }) =>
      `${sqlOf(expr)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  )
  return written.length > 0 ? `ORDER BY ${written.join(', ')}` : ''
}

export function frameClause({ unit, start, end, exclude }: WindowFrame, sqlOf: (offset: Constant) => string): string {
  const bound = (edge: FrameBound): string => ('offset' in edge ? `${sqlOf(edge.offset)} ${edge.kind}` : edge.kind)
  return `${unit} BETWEEN ${bound(start)} AND ${bound(end)}${exclude ? ` EXCLUDE ${exclude}` : ''}`
}

/** `args` are conditions and results in turn, and last the ELSE. `oneOf` gives the results one form, and writes over them. */
export function caseOf<Value extends Readonly<{ sql: string }>>(
  args: readonly Value[],
  oneOf: (values: readonly Value[], choose: (choices: readonly string[]) => string) => Value,
): Value {
  const isResult = (_arg: Value, i: number): boolean => i % 2 === 1 || i === args.length - 1
  const conditions = args.filter((arg, i) => !isResult(arg, i))
  return oneOf(args.filter(isResult), (results) => {
    const branches = conditions.map(({ sql }, i) => `WHEN ${sql} THEN ${results[i]}`)
    return `CASE ${branches.join(' ')} ELSE ${results.at(-1)} END`
  })
}
