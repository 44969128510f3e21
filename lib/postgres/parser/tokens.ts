// Just enough of PostgreSQL's lexical rules to find where statements and their parts begin and end. The grammar is
// left to libpg-query, whose own scanner gives up on text that PostgreSQL would not take.

export type Token = Readonly<{
  /** A bare word in lower case, or any other single character. Empty for a quoted string or name. */
  text: string
  start: number
  end: number
  /** How many brackets enclose it. A bracket does not enclose itself. */
  depth: number
}>

const SPACE = /[ \t\n\r\f\v]+|--[^\n\r]*/y
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y
/** A string goes on after its closing quote if a line break and another quote follow. */
const CONTINUATION = /[ \t\f\v]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y

function matchEnd(pattern: RegExp, sql: string, at: number): number | undefined {
  pattern.lastIndex = at
  return pattern.test(sql) ? pattern.lastIndex : undefined
}

function after(closer: string, sql: string, from: number): number {
  const at = sql.indexOf(closer, from)
  return at < 0 ? sql.length : at + closer.length
}

/** Undefined if the comment is never closed. */
function commentEnd(sql: string, start: number): number | undefined {
  let depth = 0
  for (let at = start; at < sql.length; at++) {
    if (sql.startsWith('/*', at)) depth++
    else if (sql.startsWith('*/', at)) depth--
    else continue
    at++
    if (depth === 0) return at + 1
  }
  return undefined
}

function escapeStringEnd(sql: string, from: number): number {
  for (let at = from; at < sql.length; at++) {
    if (sql[at] === '\\' || sql.startsWith("''", at)) at++
    else if (sql[at] === "'") {
      const resumed = matchEnd(CONTINUATION, sql, at + 1)
      if (resumed === undefined) return at + 1
      at = resumed - 1
    }
  }
  return sql.length
}

/** A doubled quote reads as two tokens, which is all the same here. What is never closed takes the rest of the text. */
function quotedEnd(sql: string, at: number): number | undefined {
  const first = sql[at]
  if (first === "'" || first === '"') return after(first, sql, at + 1)
  if ((first === 'e' || first === 'E') && sql[at + 1] === "'") return escapeStringEnd(sql, at + 2)
  if (sql.startsWith('/*', at)) return sql.length
  const tagEnd = matchEnd(DOLLAR_QUOTE, sql, at)
  return tagEnd === undefined ? undefined : after(sql.slice(at, tagEnd), sql, tagEnd)
}

export function* tokensOf(sql: string): Generator<Token, void, undefined> {
  let depth = 0
  for (let start = 0, end = 0; start < sql.length; start = end) {
    const skipped = sql.startsWith('/*', start) ? commentEnd(sql, start) : matchEnd(SPACE, sql, start)
    const quoted = skipped ?? quotedEnd(sql, start)
    end = quoted ?? matchEnd(WORD, sql, start) ?? start + 1
    if (skipped !== undefined) continue
    const text = quoted === undefined ? sql.slice(start, end).toLowerCase() : ''
    if ((text === ')' || text === ']') && depth > 0) depth--
    yield { text, start, end, depth }
    if (text === '(' || text === '[') depth++
  }
}

/** The comments in slashes and stars between a token and the next. One within another comment is not among them. */
export function* blockCommentsAfter(sql: string, token: Token): Generator<string, void, undefined> {
  for (let at: number | undefined = token.end; at !== undefined; ) {
    const start: number = at
    const isComment = sql.startsWith('/*', start)
    at = isComment ? commentEnd(sql, start) : matchEnd(SPACE, sql, start)
    if (isComment && at !== undefined) yield sql.slice(start, at)
  }
}

export function findToken(sql: string, matches: (token: Token) => boolean): Token | undefined {
  for (const token of tokensOf(sql)) if (matches(token)) return token
  return undefined
}

/** The text of each item in the first list in brackets, if one opens before the word `stop`. */
export function listItems(sql: string, stop?: string): string[] {
  const items: string[] = []
  let start = 0
  for (const token of tokensOf(sql)) {
    if (token.depth === 0 && token.text === stop) break
    const closes = token.depth === 0 && token.text === ')'
    const separates = token.depth === 1 && token.text === ','
    if (closes || separates) items.push(sql.slice(start, token.start))
    if (closes) break
    if (separates || (token.depth === 0 && token.text === '(')) start = token.end
  }
  return items
}
