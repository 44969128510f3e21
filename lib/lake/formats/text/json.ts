import type { SqlError } from '../../../common/errors/index.js'
import { badLine, lineBreaksIn, MAX_RECORD_LENGTH, type TextRecord } from './records.js'

/** The keys of an object and the text of their values, in turn, and where the object ends. */
type Members = Readonly<{ parts: string[]; end: number }>

/** What may stand between two rows, and where it leads. Rows follow one another, or are the items of arrays. */
const BETWEEN_ROWS = {
  outside: { '{': 'outside', '[': 'opened' },
  opened: { '{': 'item', ']': 'outside' },
  item: { ',': 'comma', ']': 'outside' },
  comma: { '{': 'item' },
} as const

type JsonPosition = keyof typeof BETWEEN_ROWS

/** Where a key's value goes among the cells, or undefined to pass over it. */
type PositionOf = (key: string, line: number) => number | undefined

/** The objects of a JSON or JSON Lines file. Values stay text, since `JSON.parse` would round their numbers. */
export async function* jsonRecords(
  texts: AsyncIterable<string>,
  location: string,
  positionOf: PositionOf,
): AsyncGenerator<TextRecord[]> {
  const splitter = new JsonSplitter(location, positionOf)
  for await (const text of texts) yield splitter.push(text)
  splitter.finish()
}

class JsonSplitter {
  private unread = ''
  private line = 1
  private place: JsonPosition = 'outside'

  constructor(
    private readonly location: string,
    private readonly positionOf: PositionOf,
  ) {}

  push(more: string): TextRecord[] {
    const text = this.unread + more
    const records: TextRecord[] = []
    let at = 0
    for (; at < text.length; at++) {
      const character = text[at] as string
      if (character === '\n') this.line++
      if (' \t\r\n'.includes(character)) continue
      const next = (BETWEEN_ROWS[this.place] as Partial<Record<string, JsonPosition>>)[character]
      if (!next) throw this.fault(`expected a JSON object but found "${character}"`)
      if (character === '{') {
        const members = membersAt(text, at)
        if (!members) break
        records.push(this.record(text.slice(at, members.end + 1), members.parts))
        at = members.end
      }
      this.place = next
    }
    this.unread = text.slice(at)
    if (this.unread.length > MAX_RECORD_LENGTH) throw this.fault('JSON object unterminated or longer than 16 MB')
    return records
  }

  finish(): void {
    if (this.unread !== '') throw this.fault('unterminated JSON object')
    if (this.place !== 'outside') throw this.fault('unterminated JSON array')
  }

  private record(object: string, parts: readonly string[]): TextRecord {
    const { line } = this
    try {
      JSON.parse(object)
    } catch (error) {
      throw this.fault('invalid input syntax for type json', `${(error as Error).message}.`)
    }
    const cells: (string | null)[] = []
    for (let i = 0; i + 1 < parts.length; i += 2) {
      const [key, value] = [unquote(parts[i] as string), parts[i + 1] as string]
      const position = this.positionOf(key, line)
      if (position === undefined) continue
      if (cells[position] !== undefined) throw this.fault(`duplicate JSON key "${key}"`)
      cells[position] = value === 'null' ? null : value
    }
    this.line += lineBreaksIn(object)
    return { line, cells }
  }

  private fault(fault: string, detail?: string): SqlError {
    const { location, line } = this
    return badLine({ location, line }, fault, { condition: 'invalid_text_representation', detail })
  }
}

export const unquote = (json: string): string => (json.includes('\\') ? JSON.parse(json) : json.slice(1, -1))

/** Follows only brackets and quotes: the syntax is checked afterwards. Undefined if the text ends first. */
function membersAt(text: string, start: number): Members | undefined {
  const parts: string[] = []
  let depth = 0
  let from = start + 1
  for (let at = start; at < text.length; at++) {
    const character = text[at]
    if (character === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === '\\') at++
    } else if (character === '{' || character === '[') depth++
    else if (character === '}' || character === ']') depth--
    if (depth === 0 || (depth === 1 && (character === ':' || character === ','))) {
      parts.push(text.slice(from, at).trim())
      from = at + 1
      if (depth === 0) return { parts, end: at }
    }
  }
  return undefined
}
