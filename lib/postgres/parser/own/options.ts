// Bare SET and SET ALL, and the values that PostgreSQL's grammar would want in quotes.
import { TokenReader } from '../token-reader.js'

const WITH_UNIT = /^[+-]?(?:\d+\.?\d*|\.\d+)[ \t]*(?:%|(?!e\d)[a-z]+)/i

export function readListOptions(reader: TokenReader): Readonly<{ all: boolean }> | undefined {
  if (!reader.take('set')) return undefined
  const all = reader.take('all')
  return reader.peek() ? undefined : { all }
}

/** `SET [LOCAL | SESSION] name { = | TO } 3g` */
export function readSetAmount(
  reader: TokenReader,
): Readonly<{ name: string; value: string; local: boolean }> | undefined {
  if (!reader.take('set')) return undefined
  const local = reader.take('local')
  if (!local) reader.take('session')
  const name = reader.takeName()
  if (!name || !(reader.take('=') || reader.take('to'))) return undefined
  const start = reader.peek()?.start ?? reader.sql.length
  const [value] = WITH_UNIT.exec(reader.sql.slice(start)) ?? []
  // PostgreSQL reads 0x10 as a number.
  if (!value || /^[+-]?0[xob][\da-f]/i.test(reader.sql.slice(start))) return undefined
  while ((reader.peek()?.end ?? Infinity) <= start + value.length) reader.at++
  return { name, value, local }
}

/** `ALTER ROLE … SET name = 3g`, with the quotes that PostgreSQL wants. Any other text is returned as it is. */
export function withQuotedAmount(sql: string): string {
  const reader = new TokenReader(sql)
  if (!reader.take('alter', 'role') && !reader.take('alter', 'user')) return sql
  reader.takeName()
  if (reader.take('in', 'database')) reader.takeName()
  const amount = readSetAmount(reader)
  if (!amount || reader.peek()) return sql
  const end = reader.peek(-1)?.end ?? sql.length
  return `${sql.slice(0, end - amount.value.length)}'${amount.value}'${sql.slice(end)}`
}
