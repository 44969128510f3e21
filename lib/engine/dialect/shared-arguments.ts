import { type EngineValue, mapOperands } from './value.js'

// Repeating an argument is fastest, but nested repeats double the length of the SQL at every level.
const LONGEST_REPEATED = 2000

/** Marks a call of PostgreSQL that only the odd row reaches, and so costs nothing to repeat. */
export const RARELY = '/* rarely */'
const COSTLY = /\bSELECT\b|\bjson_|(?<!\*\/)\blakewire_postgres_/

// No literal can hold a NUL, so a token cannot be forged.
const TOKEN = /\0a(\d+)\0/g

/** Whether the SQL uses an argument that is too costly to repeat. */
export const isShared = (sql: string): boolean => sql.search(TOKEN) >= 0

/**
 * Lets `translate` use an argument as often as it likes. One that is volatile or costly is still computed once, as
 * the parameter of a lambda.
 */
export function withSharedArguments(
  args: readonly EngineValue[],
  translate: (args: readonly EngineValue[]) => EngineValue | undefined,
): EngineValue | undefined {
  const mustShare = ({ sql, volatile, constant }: EngineValue): boolean =>
    constant === undefined && (volatile || sql.length > LONGEST_REPEATED || COSTLY.test(sql))
  if (!args.some(mustShare)) return translate(args)
  const result = translate(
    args.map((arg, i) => (mustShare(arg) ? { ...arg, sql: `\0a${i}\0`, shortcut: undefined } : arg)),
  )
  const volatile = args.some((arg) => arg.volatile)
  const exact = result?.exact && !volatile ? mapOperands(result.exact, (sql) => bind(sql, args)) : undefined
  return result && { ...result, sql: bind(result.sql, args), exact, shortcut: undefined, volatile }
}

function bind(sql: string, args: readonly EngineValue[]): string {
  const uses = [...sql.matchAll(TOKEN)].map(([, index]) => Number(index))
  const sqlOf = (index: number | string): string => args[Number(index)]?.sql ?? ''
  if (new Set(uses).size === uses.length) return sql.replace(TOKEN, (_, index) => sqlOf(index))
  // A lambda's body cannot hold a subquery, so every token goes into its parameter.
  const fields = [...new Set(uses)].map((index) => `a${index}: ${sqlOf(index)}`)
  return `list_transform([{${fields.join(', ')}}], lambda v: ${sql.replace(TOKEN, "v['a$1']")})[1]`
}
