// FOR VERSION AS OF and FOR TIMESTAMP AS OF. Unlike Lakewire's other clauses they stay in a statement's text, so that
// wherever they are not acted on PostgreSQL refuses them, and nobody gets the current version by mistake.
import { TokenReader } from '../token-reader.js'

/** A range of a text, in UTF-16 units. */
export type TextSpan = Readonly<{ start: number; end: number }>

export type AsOf = TextSpan & Readonly<{ by: 'version' | 'timestamp'; expression: TextSpan }>

/** Matches every text that has such a clause. It only skips the reading of tokens, which decides. */
export const AS_OF_CUE =
  /\b(?:version|timestamp|system_version|system_time)\b(?:\s*(?:--|\/\*)|\s+as\b(?!\s+(?!of\b)\w))/i

const KEYWORDS = new Map<string | undefined, AsOf['by']>([
  ['version', 'version'],
  ['system_version', 'version'],
  ['timestamp', 'timestamp'],
  ['system_time', 'timestamp'],
])
const OPERATOR = /^[-+*/%^|]$/
const INTERVAL_FIELD = /^(?:year|month|day|hour|minute|second|to)$/
const AFTER_TABLE = /^(?:as|where|join|inner|cross|natural|on|using|group|order|limit|union|intersect|except|for)$/

/** The outermost clauses of a statement, in order. */
export function findAsOf(sql: string): AsOf[] {
  if (!AS_OF_CUE.test(sql)) return []
  const reader = new TokenReader(sql)
  const clauses: AsOf[] = []
  for (let token = reader.peek(); token; token = reader.peek()) {
    const by = takeKeywords(reader)
    if (!by) {
      reader.at++
      continue
    }
    const start = reader.peek()?.start ?? sql.length
    skipExpression(reader)
    const end = reader.peek(-1)?.end ?? sql.length
    clauses.push({ start: token.start, end, by, expression: { start, end } })
  }
  return clauses
}

/** Turns each clause into a comment of as many characters and bytes, so that nothing else moves. */
export function withoutAsOf(sql: string, clauses: readonly TextSpan[] = findAsOf(sql)): string {
  const pieces = clauses.map(({ start, end }, i) => {
    const wide = sql.slice(start, end).replace(/\p{ASCII}/gu, '')
    return sql.slice(clauses[i - 1]?.end, start) + `/*${wide}*/`.padEnd(end - start)
  })
  return pieces.join('') + sql.slice(clauses.at(-1)?.end)
}

function takeKeywords(reader: TokenReader): AsOf['by'] | undefined {
  const lead = reader.peek()?.text === 'for' ? 1 : 0
  const by = KEYWORDS.get(reader.peek(lead)?.text)
  if (!by || reader.peek(lead + 1)?.text !== 'as' || reader.peek(lead + 2)?.text !== 'of') return undefined
  // Spark lets FOR be left out before a literal. Before anything else, this is a column with the alias "of".
  if (lead === 0 && !/['\d]/.test(reader.sql[reader.peek(3)?.start ?? -1] ?? '')) return undefined
  reader.at += lead + 3
  return by
}

/** An alias may follow, so the end has to be found: operands with operators between them. PostgreSQL checks the rest. */
function skipExpression(reader: TokenReader): void {
  do {
    while (takeMatching(reader, OPERATOR));
    skipOperand(reader)
    while (reader.take(':', ':')) skipTypeOrCall(reader)
    reader.take('at', 'local')
  } while (takeMatching(reader, OPERATOR) || reader.take('at', 'time', 'zone'))
}

function skipOperand(reader: TokenReader): void {
  const first = reader.peek()?.text ?? ''
  if (AFTER_TABLE.test(first)) throw reader.unexpected()
  if (reader.take('$')) reader.number()
  else if (first === 'case') skipCase(reader)
  else if (!skipBrackets(reader) && reader.takeNumber() === undefined && reader.takeString() === undefined) {
    skipTypeOrCall(reader)
    if (reader.takeString() !== undefined && first === 'interval') while (takeMatching(reader, INTERVAL_FIELD));
  }
}

function skipTypeOrCall(reader: TokenReader): void {
  reader.qualifiedName()
  skipBrackets(reader)
  if (!reader.take('with', 'time', 'zone')) reader.take('without', 'time', 'zone')
}

function skipBrackets(reader: TokenReader): boolean {
  if (!reader.take('(')) return false
  if (reader.peek()?.text !== ')') reader.textUntil()
  reader.expect(')')
  return true
}

function skipCase(reader: TokenReader): void {
  reader.expect('case')
  while (!reader.take('end')) {
    if (reader.peek()?.text === 'case') skipCase(reader)
    else if (reader.peek()) reader.at++
    else throw reader.unexpected()
  }
}

function takeMatching(reader: TokenReader, pattern: RegExp): boolean {
  const text = reader.peek()?.text ?? ''
  return pattern.test(text) && reader.take(text)
}
