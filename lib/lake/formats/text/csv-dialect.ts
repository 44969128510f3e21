import { distinctNames, type TextOptions } from '../../table/index.js'
import { type CsvRow, CsvSplitter, isEmpty } from './csv.js'
import { looksTyped } from './notations.js'
import { badLine, stateOption } from './records.js'

/** `options` leave nothing open about where the rows and their cells are. */
export type CsvDialect = Readonly<{ options: TextOptions; names: readonly string[] }>

/** The beginning of a file, or all of it. */
export type Head = Readonly<{ location: string; text: string; isWhole: boolean }>

const DELIMITERS = [',', ';', '\t', '|']
const MAX_TITLE_ROWS = 20
const SAMPLE_ROWS = 200
const YEAR_OR_DATE = /^(19|20)\d\d(-\d\d-\d\d)?$/

export function findDialect(head: Head, stated: TextOptions): CsvDialect {
  // Excel's way of naming the delimiter.
  const named = /^"?sep=(.)"?[,;\t]*[\r\n]/i.exec(head.text)?.[1]
  const known = named ? { delimiter: named, ...stated, skip: stated.skip ?? 1 } : stated
  const delimiter = known.delimiter ?? findDelimiter(head, known)
  const all = rowsOf(head, { ...known, delimiter })
  const sound = all.filter(({ fault }, i) => !fault || i === 0)
  const rows = stated.skip === undefined && stated.header !== false ? withoutTitle(head, sound) : sound
  const [first, ...below] = rows
  if (first?.fault) throw badLine({ location: head.location, line: first.line }, first.fault)
  if (!first) return { options: { ...known, delimiter }, names: [] }
  const header = stated.header ?? isHeader(head, first, below)
  const width = header ? Math.min(first.cells.length, Math.max(...rows.map(filledWidth))) : first.cells.length
  const names = first.cells
    .slice(0, width)
    .map((cell, i) => (header && !isEmpty(cell) ? cell.trim().normalize() : `column${i + 1}`))
  const isSpaced = width > 1 && first.cells.slice(1, width).every((cell) => cell.startsWith(' '))
  return {
    options: { trim: header && isSpaced, ...known, delimiter, header, skip: first.line - 1 },
    names: distinctNames(names),
  }
}

function rowsOf({ text, isWhole }: Head, options: TextOptions): CsvRow[] {
  const splitter = new CsvSplitter(options)
  const rows = splitter.push(text).concat(isWhole ? splitter.push() : [])
  return rows.filter(({ cells, fault }) => fault || !cells.every(isEmpty)).slice(0, SAMPLE_ROWS)
}

const filledWidth = ({ cells }: CsvRow): number => cells.findLastIndex((cell) => !isEmpty(cell)) + 1

/** Of two that are as common, the greater. */
function commonest(numbers: readonly number[]): Readonly<{ value: number; count: number }> {
  const tallies = [...new Set(numbers)].map((value) => ({ value, count: numbers.filter((n) => n === value).length }))
  return tallies.sort((a, b) => b.count - a.count || b.value - a.value)[0] ?? { value: 0, count: 0 }
}

/** The delimiter that cuts the most rows into the same number of cells. */
function findDelimiter(head: Head, options: TextOptions): string {
  const usual = /\.tsv(\.gz)?$/i.test(head.location) ? '\t' : ','
  const fits = DELIMITERS.map((delimiter) => {
    const rows = rowsOf(head, { ...options, delimiter }).filter(({ fault }) => !fault)
    const { value: width, count } = commonest(rows.map(({ cells }) => cells.length))
    // A delimiter that the first row lacks is only part of the values, unless that row is a title.
    const isReal = width > 1 && (rows[0]?.cells.length !== 1 || count > 1)
    return { delimiter, width, count: isReal ? count + Number(rows[0]?.cells.length !== 1) : 0 }
  })
  const most = Math.max(...fits.map(({ count }) => count))
  const [best, rival] = fits.filter(({ count }) => count === most).sort((a, b) => b.width - a.width)
  if (!best || most === 0 || (usual === '\t' && fits.some((fit) => fit.delimiter === usual && fit.count === most))) {
    return usual
  }
  if (rival?.width !== best.width) return best.delimiter
  const fault = `delimiter could be ${JSON.stringify(best.delimiter)} or ${JSON.stringify(rival.delimiter)}`
  throw badLine({ location: head.location, line: 1 }, fault, { hint: stateOption('delimiter') })
}

/** Whether a column has a word at the top, and only numbers, dates or the like below. */
function headsTypedColumn({ cells }: CsvRow, below: readonly CsvRow[]): boolean {
  return cells.some((cell, i) => {
    const values = below.map((row) => row.cells[i] ?? '').filter((value) => !isEmpty(value))
    return !isEmpty(cell) && !looksTyped(cell) && values.length > 0 && values.every(looksTyped)
  })
}

/** Narrow rows at the top are dropped only if what follows them is plainly a header. */
function withoutTitle({ location }: Head, rows: readonly CsvRow[]): readonly CsvRow[] {
  const width = commonest(rows.map(({ cells }) => cells.length)).value
  const filled = commonest(rows.map(filledWidth)).value
  const isNarrow = (row: CsvRow): boolean =>
    row.cells.length < filled || (width > 1 && filledWidth(row) <= Math.max(1, filled / 2))
  const start = rows.findIndex((row) => !isNarrow(row))
  const [title, header] = [rows[start - 1], rows[start]]
  if (!title || !header || start > MAX_TITLE_ROWS || header.cells.some(looksTyped)) return rows
  if (header.line > title.line + 1 || headsTypedColumn(header, rows.slice(start + 1))) return rows.slice(start)
  throw badLine({ location, line: title.line }, 'cannot tell whether a short row is a title or the header', {
    hint: stateOption('skip'),
  })
}

/** Headings that span columns leave gaps in the first row, and a row of units has gaps of its own. */
function continuesHeader(first: CsvRow, second: CsvRow, below: readonly CsvRow[]): boolean {
  if (second.cells.some(looksTyped) || !headsTypedColumn(second, below)) return false
  return first.cells.slice(1, filledWidth(second)).some(isEmpty) || isEmpty(second.cells[0] ?? '')
}

function isHeader({ location }: Head, first: CsvRow, below: readonly CsvRow[]): boolean {
  const [second, ...rest] = below
  if (second && continuesHeader(first, second, rest)) {
    throw badLine({ location, line: second.line }, 'header seems to have a second row', { hint: stateOption('skip') })
  }
  const typed = first.cells.filter(looksTyped)
  if (typed.length === 0 || headsTypedColumn(first, below)) return true
  if (!typed.every((cell) => YEAR_OR_DATE.test(cell))) return false
  throw badLine({ location, line: first.line }, 'cannot tell whether the first row is a header', {
    hint: stateOption('header'),
  })
}
