import { isDeepStrictEqual } from 'node:util'
import { SqlError } from '../../common/errors/index.js'
import { type Field, lakeTypeOf, type PrimitiveType, type StoredType, type TextColumn } from '../table/index.js'
import type { DescribedFile } from './describe.js'
import { partitionType } from './hive.js'
import { mergeFields, mergeTypes, TypeConflict } from './merge.js'

/** The columns of all the files, by name, and then the keys of their Hive partitions. */
export function foundFields(files: readonly DescribedFile[]): Field[] {
  const stored = storedFields(files)
  const keys = new Set(files.flatMap(({ partition }) => [...partition.keys()]))
  for (const { name } of stored) keys.delete(name)
  const typeOf = (key: string): StoredType => partitionType(files.flatMap((file) => file.partition.get(key) ?? []))
  return [...stored, ...[...keys].map((name) => ({ name, type: typeOf(name) }))]
}

/** Parquet files of one layout share their list of fields. */
const unlike = (files: readonly DescribedFile[]): DescribedFile[] => [
  ...new Map(files.map((file) => [file.fields, file])).values(),
]

function storedFields(files: readonly DescribedFile[]): Field[] {
  let fields: Field[] = []
  for (const file of unlike(files)) {
    try {
      fields = mergeFields(fields, file.fields)
    } catch (error) {
      if (!(error instanceof TypeConflict)) throw error
      const message = `column "${error.message}" of file "${file.source.location}" conflicts with another of that name`
      throw new SqlError('datatype_mismatch', message, {
        hint: 'The files of a folder form one table. To make each a table, give each a folder of its own.',
      })
    }
  }
  return fields
}

/** A declared column must be in some file, and hold what every file has under its name. */
export function declaredFields(columns: readonly Field[], files: readonly DescribedFile[]): Field[] {
  const distinct = unlike(files)
  return columns.map((column) => {
    const names = distinct.flatMap(({ fields }) => fields.map(({ name }) => name))
    const spellings = new Set(names.filter((name) => name.toLowerCase() === column.name.toLowerCase()))
    const aliases = spellings.has(column.name) || spellings.size === 0 ? [column.name] : [...spellings]
    if (names.length > 0 && spellings.size === 0 && !files.some(({ partition }) => partition.has(column.name))) {
      throw new SqlError('undefined_column', `column "${column.name}" is in none of the files`)
    }
    for (const { fields, source } of distinct) {
      const stored = fields.find(({ name }) => aliases.includes(name))?.type
      if (!stored || holds(column.type, stored)) continue
      throw new SqlError('datatype_mismatch', `cannot read column "${column.name}" from file "${source.location}"`, {
        detail: `The file has ${stored.kind} where the table has ${column.type.kind}.`,
      })
    }
    return { ...column, aliases }
  })
}

function holds(declared: StoredType, stored: StoredType): boolean {
  const common = mergeTypes(declared, stored)
  return common !== undefined && isDeepStrictEqual(lakeTypeOf(common), lakeTypeOf(declared))
}

/** Where CSV or JSON files disagree on a column, as `7` and `007` do, all are read as they are written. */
export function reconciled(files: readonly DescribedFile[]): DescribedFile[] {
  const common = new Map<string, StoredType | undefined>()
  for (const { name, type } of files.flatMap(({ source }) => source.text?.columns ?? [])) {
    const known = common.has(name) ? common.get(name) : type
    common.set(name, known && commonTextType(known, type))
  }
  return files.map((file) => {
    const { text, kind } = file.source
    if (!text) return file
    const verbatim = kind === 'csv' ? 'text' : 'jsonb'
    const columns = text.columns.map((column): TextColumn => {
      const { name } = column
      const type = common.get(name) as PrimitiveType | undefined
      if (!type) return { name, type: { kind: verbatim }, notation: verbatim }
      if (column.type.kind === 'unknown') return column
      return type.kind === 'text' && column.type.kind !== 'text' ? { name, type, notation: 'text' } : column
    })
    return { ...file, fields: columns, source: { ...file.source, text: { ...text, columns } } }
  })
}

const STRINGS = ['text', 'date', 'time', 'timestamp', 'timestamptz']

function commonTextType(a: StoredType, b: StoredType): StoredType | undefined {
  // A double would round a long integer.
  if ([a, b].some(({ kind }) => kind === 'float8') && [a, b].some(({ kind }) => kind === 'int8')) return undefined
  return mergeTypes(a, b) ?? ([a, b].every(({ kind }) => STRINGS.includes(kind)) ? { kind: 'text' } : undefined)
}
