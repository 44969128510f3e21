import { SqlError } from '../../common/errors/index.js'
import { formatNumeric, parseNumeric } from '../../common/numeric/index.js'

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const WORD = /true|false|null/y
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them inside a string
const PLAIN_STRING = /"[^"\\\x00-\x1f]*"/y
const LONE_SURROGATE = /\p{Surrogate}/u

const invalid = (): SqlError => new SqlError('invalid_text_representation', 'invalid input syntax for type json')

/** JSON as jsonb prints it: keys sorted and only the last of duplicates kept, numbers exact and without exponents. */
export function normalizeJsonb(json: string): string {
  return new Normalizer(json).document()
}

type JsonMember = Readonly<{ key: string; size: number; text: string }>

/** Shorter keys come first, and those of one length in the order of their UTF-8 bytes. */
function compareKeys(a: JsonMember, b: JsonMember): number {
  if (a.size !== b.size) return a.size - b.size
  if (a.size === a.key.length) return a.key < b.key ? -1 : 1
  return Buffer.compare(Buffer.from(a.key), Buffer.from(b.key))
}

/** `JSON.parse` would round the numbers. */
class Normalizer {
  readonly #json: string
  #at = 0

  constructor(json: string) {
    this.#json = json
  }

  document(): string {
    const text = this.#value()
    if (this.#peek() !== '') throw invalid()
    return text
  }

  #peek(): string {
    for (; ; this.#at++) {
      const char = this.#json.charAt(this.#at)
      if (char !== ' ' && char !== '\n' && char !== '\t' && char !== '\r') return char
    }
  }

  #accept(char: string): boolean {
    if (this.#peek() !== char) return false
    this.#at++
    return true
  }

  #expect(char: string): void {
    if (!this.#accept(char)) throw invalid()
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at
    if (!pattern.test(this.#json)) return undefined
    const token = this.#json.slice(this.#at, pattern.lastIndex)
    this.#at = pattern.lastIndex
    return token
  }

  #value(): string {
    if (this.#accept('{')) return this.#object()
    if (this.#accept('[')) return this.#array()
    if (this.#peek() === '"') return JSON.stringify(this.#string())
    const number = this.#match(NUMBER)
    const text = number === undefined ? this.#match(WORD) : formatNumeric(parseNumeric(number))
    if (text === undefined) throw invalid()
    return text
  }

  #array(): string {
    if (this.#accept(']')) return '[]'
    const items: string[] = []
    do items.push(this.#value())
    while (this.#accept(','))
    this.#expect(']')
    return `[${items.join(', ')}]`
  }

  #object(): string {
    if (this.#accept('}')) return '{}'
    const members = new Map<string, JsonMember>()
    do {
      const key = this.#string()
      this.#expect(':')
      members.set(key, { key, size: Buffer.byteLength(key), text: `${JSON.stringify(key)}: ${this.#value()}` })
    } while (this.#accept(','))
    this.#expect('}')
    const sorted = [...members.values()].sort(compareKeys)
    return `{${sorted.map((member) => member.text).join(', ')}}`
  }

  #string(): string {
    if (this.#peek() !== '"') throw invalid()
    const plain = this.#match(PLAIN_STRING)
    if (plain !== undefined) return plain.slice(1, -1)
    const start = this.#at++
    while (this.#at < this.#json.length && this.#json[this.#at] !== '"') {
      this.#at += this.#json[this.#at] === '\\' ? 2 : 1
    }
    return unescaped(this.#json.slice(start, ++this.#at))
  }
}

function unescaped(literal: string): string {
  let text: string
  try {
    text = JSON.parse(literal)
  } catch {
    throw invalid()
  }
  if (LONE_SURROGATE.test(text)) throw invalid()
  if (text.includes('\0')) {
    throw new SqlError('untranslatable_character', 'unsupported Unicode escape sequence', {
      detail: '\\u0000 cannot be converted to text.',
    })
  }
  return text
}
