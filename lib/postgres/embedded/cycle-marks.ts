const NAME = String.raw`(?:(?:"[^"]*")+|\w+)`
const MARK = `(?:(?:'[^']*')+::[^']+?|[^']+?)`
/** Strings and quoted names are matched whole, so that nothing within them passes for the clause. */
const CLAUSE = new RegExp(
  `'[^']*'|"[^"]*"|( CYCLE ${NAME}(?:, ${NAME})* SET ${NAME}) TO (${MARK}) DEFAULT (${MARK})(?= USING )`,
  'g',
)

const typeFirst = (mark: string): string =>
  mark.replace(/^((?:'[^']*')+)::(.+)$/s, '$2 $1').replace(/^NULL::.+/s, 'NULL')

/** PostgreSQL prints a view's `CYCLE … TO 'y'` as `TO 'y'::text`, though its grammar takes only `TO text 'y'` there. */
export function withReadableCycleMarks(sql: string): string {
  if (!sql.includes(' CYCLE ')) return sql
  return sql.replace(CLAUSE, (whole, head: string | undefined, marked: string, unmarked: string) =>
    head ? `${head} TO ${typeFirst(marked)} DEFAULT ${typeFirst(unmarked)}` : whole,
  )
}
