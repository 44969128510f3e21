import { parseSync } from 'libpg-query'
import { SqlError } from '../../common/errors/index.js'
import { characterCount } from './excerpt.js'
import { type Token, tokensOf } from './tokens.js'
import { literalOf } from './tree.js'

/** A name as the user wrote it, for PostgreSQL to resolve. `position` counts the statement's characters from 1. */
export type QualifiedName = Readonly<{ parts: readonly string[]; position: number }>

export type ClauseRule<Value> = Readonly<{
  /** Matches every statement that has the clause, whatever comments it has. It only skips `read`, which decides. */
  cue: RegExp
  /** Tried at each token. Returns undefined unless the clause starts there. */
  read(reader: TokenReader): Value | undefined
  /** What PostgreSQL reads in its place, such as INTO for OVERWRITE. No longer than the clause. */
  standIn?: string
}>

const NAME_BYTES = 63
const WORD = /^[a-z_\x80-\uffff]/
const STRING_START = /^(?:[eE]?'|\$.)/s
const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w.])/iy

/** Reads a statement from left to right. `take` consumes what it finds, if anything; the others insist on it. */
export class TokenReader {
  /** The index of the next token. Setting it back undoes what was read. */
  at = 0
  readonly #source: Iterator<Token, void>
  readonly #tokens: Token[] = []

  constructor(readonly sql: string) {
    this.#source = tokensOf(sql)
  }

  /** A negative distance looks back. */
  peek(distance = 0): Token | undefined {
    while (this.#tokens.length <= this.at + distance) {
      const { value } = this.#source.next()
      if (!value) break
      this.#tokens.push(value)
    }
    return this.#tokens[this.at + distance]
  }

  /** Of the next token, as errors give it. */
  get position(): number {
    return characterCount(this.sql.slice(0, this.peek()?.start)) + 1
  }

  /** Takes all of these lower-case words and marks, or none of them. */
  take(...words: string[]): boolean {
    const found = words.every((word, i) => this.peek(i)?.text === word)
    if (found) this.at += words.length
    return found
  }

  expect(...words: string[]): void {
    for (const word of words) if (!this.take(word)) throw this.unexpected()
  }

  expectEnd(): void {
    if (this.peek()) throw this.unexpected()
  }

  takeName(): string | undefined {
    const token = this.peek()
    if (!token) return undefined
    if (this.sql[token.start] === '"') return truncated(this.#quotedName())
    if (!WORD.test(token.text)) return undefined
    this.at++
    return truncated(this.sql.slice(token.start, token.end).replace(/[A-Z]/g, (letter) => letter.toLowerCase()))
  }

  name(): string {
    return this.#required(this.takeName())
  }

  qualifiedName(): QualifiedName {
    const { position } = this
    const parts = [this.name()]
    while (this.take('.')) parts.push(this.name())
    return { parts, position }
  }

  takeString(): string | undefined {
    const token = this.peek()
    if (token?.text !== '' || !STRING_START.test(this.sql.slice(token.start, token.end))) return undefined
    const { position } = this
    const source = this.#quoted()
    try {
      const node = parseSync(`set a = ${source}`).stmts?.[0]?.stmt
      return node && 'VariableSetStmt' in node ? literalOf(node.VariableSetStmt.args?.[0]) : undefined
    } catch (cause) {
      throw new SqlError('syntax_error', (cause as Error).message, { position })
    }
  }

  string(): string {
    return this.#required(this.takeString())
  }

  /** As text, which loses no digit. */
  takeNumber(): string | undefined {
    NUMBER.lastIndex = this.peek()?.start ?? this.sql.length
    const [number] = NUMBER.exec(this.sql) ?? []
    while (number && (this.peek()?.start ?? Infinity) < NUMBER.lastIndex) this.at++
    return number
  }

  number(): string {
    return this.#required(this.takeNumber())
  }

  /** The text of a string, a number or a word such as `true`. */
  literal(): string {
    return this.takeString() ?? this.takeNumber() ?? this.name()
  }

  /** `(item, …)`, which may be empty. */
  list<Item>(readItem: (reader: this) => Item): Item[] {
    this.expect('(')
    if (this.take(')')) return []
    const items = [readItem(this)]
    while (this.take(',')) items.push(readItem(this))
    this.expect(')')
    return items
  }

  /** Passes over text that is PostgreSQL's to read, up to one of these words, the closing bracket or the end. */
  textUntil(...words: string[]): Readonly<{ text: string; offset: number }> {
    const { start, depth, text: first } = this.#required(this.peek())
    const offset = this.position - 1
    const ends = (token: Token): boolean => token.depth < depth || (token.depth === depth && words.includes(token.text))
    if (first === ')' || words.includes(first)) throw this.unexpected()
    for (let token = this.peek(); token && !ends(token); token = this.peek()) this.at++
    return { text: this.sql.slice(start, this.peek(-1)?.end), offset }
  }

  unexpected(): SqlError {
    const token = this.peek()
    const place = token ? `at or near "${this.sql.slice(token.start, token.end)}"` : 'at end of input'
    return new SqlError('syntax_error', `syntax error ${place}`, { position: this.position })
  }

  #required<Value>(value: Value | undefined): Value {
    if (value === undefined) throw this.unexpected()
    return value
  }

  /** A doubled quote splits a string or a name into tokens that touch. */
  #quoted(): string {
    let { start, end } = this.#required(this.peek())
    for (this.at++; this.peek()?.start === end && this.sql[end] === this.sql[end - 1]; this.at++) {
      end = this.#required(this.peek()).end
    }
    return this.sql.slice(start, end)
  }

  #quotedName(): string {
    const { position } = this
    const source = this.#quoted()
    if (/^"(?:[^"]|"")+"$/.test(source)) return source.slice(1, -1).replaceAll('""', '"')
    const fault = source === '""' ? 'zero-length delimited identifier' : 'unterminated quoted identifier'
    throw new SqlError('syntax_error', `${fault} at or near "${source}"`, { position })
  }
}

function truncated(name: string): string {
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(NAME_BYTES)).read)
}
