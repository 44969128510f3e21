import { LRUCache } from 'lru-cache'
import { SqlError } from '../../../common/errors/index.js'
import type { Storage } from '../../storage/index.js'
import type { FileSource, PrimitiveType, TextOptions, TextReading } from '../../table/index.js'
import { contentsOf } from '../chunks.js'
import { corrupt } from '../corrupt.js'
import { textOf } from './characters.js'
import { csvRecords } from './csv.js'
import { findDialect, type Head } from './csv-dialect.js'
import { TypeEvidence } from './evidence.js'
import { jsonRecords } from './json.js'
import { notationsOf } from './notations.js'
import { lineBreaksIn, MAX_RECORD_LENGTH, type TextRecord } from './records.js'

/** `rows` is known if the whole file was read. */
type SniffedText = Readonly<{ reading: TextReading; rows?: number }>

type Declared = Readonly<{ name: string; type: PrimitiveType }>

/** `length` is about how many characters to read. */
type SniffRequest = Readonly<{ options: TextOptions; declared?: readonly Declared[]; length: number }>

/** `columns` may grow as the records are read. */
type OpenedText = Readonly<{ options: TextOptions; columns: TypeEvidence[]; records: AsyncIterable<TextRecord[]> }>

const HEAD_LENGTH = 32 * 1024
const HEAD_LINES = 10
const MAX_COLUMNS = 1600

// Failures are kept too, or every discovery would read a bad file again.
const sniffed = new LRUCache<string, SniffedText | SqlError>({
  maxSize: 32 << 20,
  sizeCalculation: (found, key) => 400 + key.length + ('reading' in found ? 200 * found.reading.columns.length : 1000),
})

/** Finds out how a CSV or JSON file is written, and the types of its columns. */
export async function sniffText(storage: Storage, source: FileSource, request: SniffRequest): Promise<SniffedText> {
  const key = JSON.stringify([source, request])
  const found =
    sniffed.get(key) ??
    (await sniff(storage, source, request).catch((cause) => {
      const error = corrupt('file', source.location, cause)
      if (!error.code.startsWith('22')) throw error
      return error
    }))
  sniffed.set(key, found)
  if (found instanceof SqlError) throw found
  return found
}

async function sniff(storage: Storage, source: FileSource, request: SniffRequest): Promise<SniffedText> {
  const read = (): AsyncGenerator<string> =>
    textOf(contentsOf(storage, source), source.location, request.options.encoding)
  let length = 0
  async function* counted(): AsyncGenerator<string> {
    for await (const text of read()) {
      length += text.length
      yield text
    }
  }
  const { options, columns, records } =
    source.kind === 'csv'
      ? openCsv(counted(), read, await headOf(read(), source.location), request)
      : openJson(counted(), source.location, request)
  let rows = 0
  let sawAll = true
  for await (const batch of records) {
    sawAll = rows === 0 || length <= request.length
    if (!sawAll) break
    for (const { line, cells } of batch) {
      for (const [i, cell] of cells.entries()) if (cell) columns[i]?.add(cell, line)
    }
    rows += batch.length
  }
  const concluded = columns.map((column) => column.conclude(source.location, sawAll))
  return {
    reading: { options, columns: concluded, declared: Boolean(request.declared) },
    rows: sawAll ? rows : undefined,
  }
}

async function headOf(texts: AsyncIterable<string>, location: string): Promise<Head> {
  let text = ''
  for await (const more of texts) {
    const isEnough = text.length >= HEAD_LENGTH && (lineBreaksIn(text) > HEAD_LINES || text.includes('\r'))
    if (isEnough || text.length > MAX_RECORD_LENGTH) return { location, text, isWhole: false }
    text += more
  }
  return { location, text, isWhole: true }
}

function openCsv(
  texts: AsyncIterable<string>,
  again: () => AsyncIterable<string>,
  head: Head,
  { options: stated, declared }: SniffRequest,
): OpenedText {
  const { options, names: found } = findDialect(head, stated)
  const names = declared && found.length > 0 ? declaredNames(found, declared, head.location) : found
  const notations = notationsOf('csv', options)
  const typeOf = (name: string): PrimitiveType | undefined =>
    declared && (declared.find((column) => column.name === name)?.type ?? { kind: 'text' })
  const columns = names.map((name) => new TypeEvidence(name, notations, typeOf(name)))
  return { options, columns, records: csvRecords(texts, again, head.location, options, names) }
}

/** Columns go by name if the header has them all, in whatever case, and otherwise by position. */
function declaredNames(found: readonly string[], declared: readonly Declared[], location: string): string[] {
  const positions = declared.map(({ name }) =>
    found.includes(name) ? found.indexOf(name) : found.findIndex((other) => other.toLowerCase() === name.toLowerCase()),
  )
  if (!positions.includes(-1)) return found.map((name, i) => declared[positions.indexOf(i)]?.name ?? name)
  if (found.length === declared.length && positions.every((position, i) => position < 0 || position === i)) {
    return declared.map(({ name }) => name)
  }
  throw new SqlError('bad_copy_file_format', `the declared columns do not match those of file "${location}"`, {
    detail: `The file has ${found.join(', ')}.`,
  })
}

function openJson(texts: AsyncIterable<string>, location: string, { options, declared }: SniffRequest): OpenedText {
  const notations = notationsOf('json', options)
  const columns = (declared ?? []).map(({ name, type }) => new TypeEvidence(name, notations, type))
  const positions = new Map(declared?.map(({ name }, i) => [name, i]))
  function positionOf(key: string): number | undefined {
    if (!declared && !positions.has(key)) positions.set(key, columns.push(new TypeEvidence(key, notations)) - 1)
    if (columns.length <= MAX_COLUMNS) return positions.get(key)
    throw new SqlError('data_exception', `file "${location}" has more than ${MAX_COLUMNS} different keys`)
  }
  return { options, columns, records: jsonRecords(texts, location, positionOf) }
}
