import type { Storage } from '../../storage/index.js'
import type { FileSource, StoredValue, TextColumn, TextReading } from '../../table/index.js'
import { contentsOf } from '../chunks.js'
import { corrupt } from '../corrupt.js'
import type { DecodedFile } from '../decoded-file.js'
import { textOf } from './characters.js'
import { csvRecords } from './csv.js'
import { ambiguous, fitsDouble } from './evidence.js'
import { jsonRecords } from './json.js'
import { memoize } from './memoize.js'
import { type Notation, notationsOf } from './notations.js'
import { badLine, type TextRecord } from './records.js'
import { parseValue } from './values.js'

const GUESSED = 'The columns of a large file are found from its beginning. Declare them in CREATE EXTERNAL TABLE.'
const SHOWN_LENGTH = 100
const TYPE_NAMES: Readonly<Record<string, string>> = {
  bool: 'boolean',
  int2: 'smallint',
  int4: 'integer',
  int8: 'bigint',
  float4: 'real',
  float8: 'double precision',
}

/** The rows of a CSV or JSON file. One that does not fit its columns exactly is an error. */
export function readTextRows(storage: Storage, source: FileSource, reading: TextReading): DecodedFile {
  async function* read(positions: readonly number[]): AsyncGenerator<StoredValue[][]> {
    const notations = notationsOf(source.kind, reading.options)
    const readers = positions.map((position) => cellReader(source.location, reading, position, notations))
    try {
      for await (const records of recordsOf(storage, source, reading)) {
        yield records.map((record) => readers.map((valueIn) => valueIn(record)))
      }
    } catch (error) {
      throw corrupt('file', source.location, error)
    }
  }
  return { fields: reading.columns.map(({ name, type }) => ({ name, type })), read }
}

function recordsOf(storage: Storage, source: FileSource, reading: TextReading): AsyncIterable<TextRecord[]> {
  const { location } = source
  const read = (): AsyncGenerator<string> => textOf(contentsOf(storage, source), location, reading.options.encoding)
  const names = reading.columns.map(({ name }) => name)
  if (source.kind === 'csv') return csvRecords(read(), read, location, reading.options, names)
  const positions = new Map(names.map((name, i) => [name, i]))
  return jsonRecords(read(), location, (key, line) => {
    const position = positions.get(key)
    if (position !== undefined || reading.declared) return position
    throw badLine({ location, line }, `unexpected key "${key}"`, { hint: GUESSED })
  })
}

function cellReader(
  location: string,
  { columns, declared }: TextReading,
  position: number,
  notations: readonly Notation[],
): (record: TextRecord) => StoredValue {
  const { name, type, notation, rivals: rivalNames } = columns[position] as TextColumn
  const chosen = notations.find((known) => known.name === notation) as Notation
  const rivals = notations.filter((known) => rivalNames?.includes(known.name))
  const disputing = (cell: string, text: string | undefined): Notation | undefined =>
    text === undefined ? undefined : rivals.find(({ canonical }) => (canonical(cell) ?? text) !== text)
  const mustNotRound = type.kind === 'float8' && !declared
  const parse = memoize((cell) => {
    const text = chosen.canonical(cell)
    if (text === undefined || (mustNotRound && !fitsDouble(text)) || disputing(cell, text)) return undefined
    return parseValue(text, type)
  })
  return ({ line, cells }) => {
    const cell = cells[position]
    if (cell === null || cell === undefined) return null
    const value = parse(cell)
    if (value !== undefined) return value
    if (cell.trim() === '') return null
    const rival = disputing(cell, chosen.canonical(cell))
    if (rival) throw ambiguous({ location, line }, name, cell, [chosen, rival])
    const typeName =
      type.kind === 'numeric' ? `numeric(${type.precision},${type.scale})` : (TYPE_NAMES[type.kind] ?? type.kind)
    const fault = `value "${cell.slice(0, SHOWN_LENGTH)}" does not fit column "${name}" of type ${typeName}`
    throw badLine({ location, line }, fault, {
      condition: 'invalid_text_representation',
      hint: declared ? undefined : GUESSED,
    })
  }
}
