// An Arrow stream is read as if it were COPY's text, so that its values are converted and checked in the same way.
import { type RecordBatch, RecordBatchReader } from 'apache-arrow'
import { SqlError } from '../../common/errors/index.js'
import type { SqlType } from '../../common/types/index.js'
import { loadArrowTypes } from '../../lake/formats/index.js'
import {
  decimalText,
  floorDivide,
  MICROS_PER_DAY,
  MILLIS_PER_DAY,
  type StoredType,
  type StoredValue,
} from '../../lake/table/index.js'
import type { CopyDialect, CopyReaderColumn } from './copy-reader-plan.js'
import { badFormat } from './records.js'

export const ARROW_DIALECT: CopyDialect = {
  header: false,
  delimiter: '\t',
  null: '\\N',
  quote: '"',
  escape: '"',
  defaulted: [],
  forceNull: [],
  forceNotNull: [],
}

const { arrowFields, arrowValues } = await loadArrowTypes()

const PIECE_ROWS = 2048

type Items = readonly StoredValue[]

export function* arrowAsText(
  read: () => Uint8Array | undefined,
  columns: readonly CopyReaderColumn[],
): Generator<Buffer, undefined> {
  function* pieces(): Generator<Uint8Array> {
    for (let piece = read(); piece; piece = read()) yield piece
  }
  try {
    for (const reader of RecordBatchReader.readAll(pieces())) for (const batch of reader) yield* linesOf(batch, columns)
  } catch (error) {
    throw error instanceof SqlError ? error : badFormat(`invalid Arrow stream: ${(error as Error).message}`)
  }
}

function* linesOf({ schema, data, numRows }: RecordBatch, columns: readonly CopyReaderColumn[]): Generator<Buffer> {
  const fields = arrowFields(schema.fields)
  if (fields.length !== columns.length)
    throw badFormat(`row field count is ${fields.length}, expected ${columns.length}`)
  const cells = data.children.map(arrowValues).map((valueAt, i) => (row: number): string => {
    const value = valueAt(row)
    if (value === null) return ARROW_DIALECT.null
    return textOf(value, fields[i]?.type as StoredType, columns[i]?.type).replace(/[\\\t\n\r]/g, '\\$&')
  })
  for (let start = 0; start < numRows; start += PIECE_ROWS) {
    const length = Math.min(PIECE_ROWS, numRows - start)
    yield Buffer.from(Array.from({ length }, (_, i) => `${cells.map((cell) => cell(start + i)).join('\t')}\n`).join(''))
  }
}

/** A list, struct or map that does not go into an array or a composite becomes JSON. */
function textOf(value: StoredValue, type: StoredType, target: SqlType | undefined): string {
  const quoted = (item: StoredValue, of: StoredType, to: SqlType | undefined, nothing: string): string =>
    item === null ? nothing : `"${textOf(item, of, to).replace(/["\\]/g, '\\$&')}"`
  switch (type.kind) {
    case 'list':
      if (!target?.element) return jsonOf(value, type)
      return `{${(value as Items).map((item) => quoted(item, type.element, target.element, 'NULL'))}}`
    case 'struct':
      if (!target?.fields) return jsonOf(value, type)
      return `(${type.fields.map((field, i) => quoted((value as Items)[i] ?? null, field.type, target.fields?.[i]?.type, ''))})`
    case 'map':
      return jsonOf(value, type)
    case 'text':
      return Buffer.from(value as Uint8Array).toString()
    case 'bytea': {
      const digits = Buffer.from(value as Uint8Array).toString('hex')
      return target?.name === 'uuid' ? digits : `\\x${digits}`
    }
    case 'numeric':
      return decimalText(value as bigint, type.scale)
    case 'date':
      return dated(value as number, '')
    case 'time':
      return clock(value as bigint)
    case 'timestamp':
    case 'timestamptz': {
      const days = floorDivide(value as bigint, MICROS_PER_DAY)
      const time = clock((value as bigint) - days * MICROS_PER_DAY)
      return dated(Number(days), ` ${time}${type.kind === 'timestamptz' ? '+00' : ''}`)
    }
    default:
      return Object.is(value, -0) ? '-0' : String(value)
  }
}

function clock(micros: bigint): string {
  const seconds = new Date(Number(micros / 1000n)).toISOString().slice(11, 19)
  return `${seconds}.${String(micros % 1_000_000n).padStart(6, '0')}`
}

function dated(days: number, time: string): string {
  const [, year, rest] = /^([-+]?\d+)(-\d\d-\d\d)/.exec(new Date(days * MILLIS_PER_DAY).toISOString()) ?? []
  const isCommonEra = Number(year) > 0
  return `${String(isCommonEra ? Number(year) : 1 - Number(year)).padStart(4, '0')}${rest}${time}${isCommonEra ? '' : ' BC'}`
}

function jsonOf(value: StoredValue, type: StoredType): string {
  if (value === null) return 'null'
  const member = (key: string, item: StoredValue | undefined, of: StoredType): string =>
    `${JSON.stringify(key)}:${jsonOf(item ?? null, of)}`
  if (type.kind === 'list') return `[${(value as Items).map((item) => jsonOf(item, type.element))}]`
  if (type.kind === 'struct')
    return `{${type.fields.map((field, i) => member(field.name, (value as Items)[i], field.type))}}`
  if (type.kind === 'map') {
    const pairs = value as readonly Items[]
    return `{${pairs.map(([key = null, item]) => member(textOf(key, type.key, undefined), item, type.value))}}`
  }
  const text = textOf(value, type, undefined)
  const isBare = /^(bool|int.|float.|numeric)$/.test(type.kind) && !/NaN|Infinity/.test(text)
  return isBare ? text : JSON.stringify(text)
}
