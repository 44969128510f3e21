import { TextDecoder } from 'node:util'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import { isDatePattern } from '../formats/index.js'
import type { Storage } from '../storage/index.js'
import type { Field, Table, TableName, TextOptions } from '../table/index.js'
import type { Declaration } from './describe.js'
import { openFileTable } from './file-table.js'
import { FORMATS, findDataFiles, type ListedFile } from './find.js'

/** What CREATE EXTERNAL TABLE states. Plain data, so it can be stored as JSON. */
export type ExternalTableSpec = Readonly<{
  /** A file or a folder: an absolute path or a URL. */
  location: string
  /** In lower case. By default each file's extension tells. */
  format?: string
  /** By default they are found from the files. */
  columns?: readonly Field[]
  options: Readonly<Record<string, string>>
}>

const JSON_OPTIONS = ['encoding', 'decimal_separator', 'date_format', 'timestamp_format']

const character = z
  .string()
  .transform((text) => (text === '\\t' ? '\t' : text))
  .refine((text) => /^[^\r\n]$/.test(text), 'It must be a single character.')

const boolean = z.stringbool('It must be true or false.')

const datePattern = z
  .string()
  .refine(isDatePattern, 'It needs YYYY, MM or Mon, and DD, and may have HH24, HH12, MI, SS, US, AM and OF.')

/** PostgreSQL's names are taken too. */
const encoding = z
  .string()
  .transform((name) => name.replace(/^win(?=\d)/i, 'windows-'))
  .refine(isEncoding, 'No encoding has that name.')

const OPTIONS = z
  .object({
    delimiter: character,
    quote: character,
    escape: character,
    header: boolean,
    totals: boolean,
    trim: boolean,
    skip: z
      .string()
      .regex(/^\d{1,9}$/, 'It must be a number of lines.')
      .transform(Number),
    encoding,
    null: z.string(),
    decimal_separator: z.enum(['.', ','], 'It must be a point or a comma.'),
    date_format: datePattern,
    timestamp_format: datePattern,
  })
  .partial()

function isEncoding(name: string): boolean {
  try {
    return Boolean(new TextDecoder(name))
  } catch {
    return false
  }
}

function optionsOf(given: ExternalTableSpec['options'], format: Declaration['format']): TextOptions {
  for (const name of Object.keys(given)) {
    if (!Object.hasOwn(OPTIONS.shape, name)) throw new SqlError('syntax_error', `option "${name}" not recognized`)
    if (format && format !== 'csv' && !(format === 'json' && JSON_OPTIONS.includes(name))) {
      throw new SqlError('feature_not_supported', `option "${name}" does not apply to format ${format}`)
    }
  }
  const { data, error } = OPTIONS.safeParse(given)
  if (error) {
    const name = String(error.issues[0]?.path[0])
    const message = `invalid value for option "${name}": "${given[name]}"`
    throw new SqlError('invalid_parameter_value', message, { detail: error.issues[0]?.message })
  }
  if (data.delimiter === (data.quote ?? '"')) {
    throw new SqlError('invalid_parameter_value', 'delimiter and quote must be different')
  }
  return data
}

function declarationOf({ format: name, columns, options }: ExternalTableSpec): Declaration {
  const format = FORMATS.get(name ?? '')
  if (name !== undefined && !format) throw new SqlError('feature_not_supported', `format "${name}" is not supported`)
  const repeated = columns?.find((column, i) => columns.findIndex(({ name }) => name === column.name) < i)
  if (repeated) throw new SqlError('duplicate_column', `column "${repeated.name}" specified more than once`)
  return { format, columns, options: optionsOf(name === 'tsv' ? { delimiter: '\t', ...options } : options, format) }
}

/** With a stated format, a file counts whatever its name. */
export async function findExternalFiles(
  storage: Storage,
  { location, format }: ExternalTableSpec,
): Promise<ListedFile[]> {
  const isFolder = (await storage.list(location)) !== undefined
  return findDataFiles(storage, location, isFolder, format === undefined ? undefined : () => true)
}

/** Fails on a spec that is invalid or does not suit the files, which are those of `findExternalFiles`. */
export async function openExternalTable(
  storage: Storage,
  name: TableName,
  spec: ExternalTableSpec,
  files: readonly ListedFile[],
): Promise<Table> {
  const declaration = declarationOf(spec)
  if (files.length > 0 || spec.columns) return openFileTable(storage, name, files, declaration)
  throw new SqlError('undefined_file', `could not find data files in "${spec.location}"`)
}
