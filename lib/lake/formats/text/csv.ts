import Papa from 'papaparse'
import type { TextOptions } from '../../table/index.js'
import { badLine, lineBreaksIn, MAX_RECORD_LENGTH, stateOption, type TextRecord } from './records.js'
import { withoutTotals } from './totals.js'

/** `isBlank` is set if the row has no content. A lone `""` has: it is how a null is written in a table of one column. */
export type CsvRow = Readonly<{ line: number; cells: string[]; isBlank?: boolean; fault?: string }>

export const isEmpty = (cell: string): boolean => cell.trim() === ''

/** Splits text into rows as it arrives. Lines may end in LF or CRLF, or all in CR. */
export class CsvSplitter {
  private unread = ''
  private line = 1
  private newline: '\n' | '\r' | undefined

  constructor(private readonly options: TextOptions) {}

  /** The rows that the text completes. Without text: the last. */
  push(text?: string): CsvRow[] {
    this.unread += text ?? ''
    this.newline ??= newlineOf(this.unread, text === undefined)
    if (!this.newline) return this.overflow()
    if (text === undefined && !this.unread.endsWith(this.newline)) this.unread += this.newline
    this.skipLines(this.newline)
    const rows = this.takeRows(this.newline)
    if (text !== undefined || this.unread.trim() === '') return rows.concat(this.overflow())
    return [...rows, { line: this.line, cells: [], fault: 'unterminated CSV quoted field' }]
  }

  private skipLines(newline: string): void {
    for (; this.line <= (this.options.skip ?? 0) && this.unread.includes(newline); this.line++) {
      this.unread = this.unread.slice(this.unread.indexOf(newline) + 1)
    }
  }

  private takeRows(newline: '\n' | '\r'): CsvRow[] {
    const { delimiter, quote = '"', escape: escapeChar = quote } = this.options
    const lines = this.unread.slice(0, this.unread.lastIndexOf(newline) + 1)
    const parser = new Papa.Parser({ delimiter, newline, quoteChar: quote, escapeChar })
    const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(lines, 0, true)
    this.unread = this.unread.slice(meta.cursor)
    const misquoted = errors[0]?.row
    const hasBreaksInCells = lines.includes(quote) && (newline === '\r' || lineBreaksIn(lines) !== data.length)
    const firstLine = this.line
    let rawLines: string[] | undefined
    const isQuoted = (line: number): boolean => {
      rawLines ??= lines.split(newline)
      return rawLines[line - firstLine]?.startsWith(quote) === true
    }
    return data.map((cells, i) => {
      const line = this.line++
      if (hasBreaksInCells) for (const cell of cells) this.line += lineBreaksIn(cell)
      const last = cells.at(-1) as string
      if (last.endsWith('\r')) cells[cells.length - 1] = last.slice(0, -1)
      const isBlank = cells.every(isEmpty) && !(cells.length === 1 && isQuoted(line))
      return { line, cells, isBlank, fault: i === misquoted ? 'stray quote in CSV quoted field' : undefined }
    })
  }

  private overflow(): CsvRow[] {
    if (this.unread.length <= MAX_RECORD_LENGTH) return []
    return [{ line: this.line, cells: [], fault: 'unterminated CSV quoted field or row longer than 16 MB' }]
  }
}

function newlineOf(text: string, isWhole: boolean): '\n' | '\r' | undefined {
  const unquoted = text.replace(/"[^"]*"/g, '""')
  if (/^[^\n]*?\r[^\r\n]/.test(unquoted)) return '\r'
  if (text.includes('\n')) return '\n'
  return isWhole ? '\n' : undefined
}

/** The rows of data, each with a cell for every one of `names`. `again` gives the texts anew, which is seldom needed. */
export function csvRecords(
  texts: AsyncIterable<string>,
  again: () => AsyncIterable<string>,
  location: string,
  options: TextOptions,
  names: readonly string[],
): AsyncGenerator<TextRecord[]> {
  const recordsIn = (source: AsyncIterable<string>): AsyncGenerator<TextRecord[]> =>
    belowHeader(source, location, options, names)
  return withoutTotals(recordsIn(texts), () => recordsIn(again()), location, options)
}

/** Rows without any content are left out. */
async function* belowHeader(
  texts: AsyncIterable<string>,
  location: string,
  options: TextOptions,
  names: readonly string[],
): AsyncGenerator<TextRecord[]> {
  const splitter = new CsvSplitter(options)
  const nullText = options.null ?? ''
  const orNull = (cell: string): string | null => (cell === nullText ? null : cell)
  let headerIsNext = options.header
  function recordsOf(rows: readonly CsvRow[]): TextRecord[] {
    const records: TextRecord[] = []
    for (const { line, cells, isBlank, fault } of rows) {
      if (fault) throw badLine({ location, line }, fault)
      if (isBlank || (names.length > 1 && cells.length === 1 && cells.every(isEmpty))) continue
      if (headerIsNext) {
        headerIsNext = false
        continue
      }
      if (cells.length !== names.length) checkWidth(cells, names, { location, line })
      const values = options.trim ? cells.map((cell) => cell.trim()) : cells
      records.push({ line, cells: values.includes(nullText) ? values.map(orNull) : values })
    }
    return records
  }
  for await (const text of texts) yield recordsOf(splitter.push(text))
  yield recordsOf(splitter.push())
}

/** Delimiters that trail a row are harmless. */
function checkWidth(cells: readonly string[], names: readonly string[], at: Parameters<typeof badLine>[0]): void {
  if (cells.length < names.length) throw badLine(at, `missing data for column "${names[cells.length]}"`)
  if (cells.slice(names.length).every(isEmpty)) return
  throw badLine(at, 'extra data after last expected column', {
    hint: `A value that holds the delimiter needs quotes. Is there a title above the header? ${stateOption('skip')}`,
  })
}
