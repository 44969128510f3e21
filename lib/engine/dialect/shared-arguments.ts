import { hasParts, packed, unpacked } from './packing.js'
import type { EngineValue } from './value.js'

// Repeating an argument is fastest, but nested repeats double the length of the SQL at every level.
const LONGEST_REPEATED = 2000

/** Marks a call of PostgreSQL that only the odd row reaches, and so costs nothing to repeat. */
export const RARELY = '/* rarely */'
const COSTLY = /\bSELECT\b|\bjson_|\blakewire_numeric_|(?<!\*\/)\blakewire_postgres_/

// No literal can hold a NUL, so a token cannot be forged.
const TOKEN = /\0a(\d+)\0/g

/** Whether the SQL should be computed only once. */
export const isCostly = (sql: string): boolean =>
  sql.length > LONGEST_REPEATED || COSTLY.test(sql) || sql.search(TOKEN) >= 0

/**
 * Lets `translate` use an argument as often as it likes. One that is volatile or costly is still computed once, as
 * the parameter of a lambda.
 */
export function withSharedArguments(
  args: readonly EngineValue[],
  translate: (args: readonly EngineValue[]) => EngineValue | undefined,
): EngineValue | undefined {
  const mustShare = ({ sql, volatile, constant, struct }: EngineValue): boolean =>
    constant === undefined && (volatile || struct !== undefined || isCostly(sql))
  if (!args.some(mustShare)) return translate(args)
  const result = translate(args.map((arg, i) => (mustShare(arg) ? heldBy(arg, `\0a${i}\0`) : arg)))
  return result && { ...heldBy(result, bind(packed(result), args)), volatile: args.some((arg) => arg.volatile) }
}

const heldBy = (value: EngineValue, sql: string): EngineValue =>
  hasParts(value) ? unpacked(value, sql) : { ...value, sql, shortcut: undefined }

function bind(sql: string, args: readonly EngineValue[]): string {
  const uses = [...sql.matchAll(TOKEN)].map(([, index]) => Number(index))
  const sqlOf = (index: number | string): string => packed(args[Number(index)] as EngineValue)
  const used = [...new Set(uses)]
  // A lambda's body cannot hold a subquery, so every token goes into a parameter.
  if (used.length === uses.length) return sql.replace(TOKEN, (_, index) => sqlOf(index))
  const parameters = used.map((index) => `shared${index}`).join(', ')
  return `invoke(lambda ${parameters}: ${sql.replace(TOKEN, 'shared$1')}, ${used.map(sqlOf).join(', ')})`
}
