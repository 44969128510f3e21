import { SqlError } from '../../common/errors/index.js'
import { canNotate, decodeFile, readFooter, sniffText } from '../formats/index.js'
import { mapConcurrently, type Storage } from '../storage/index.js'
import { type Field, type FileSource, isNested, type PrimitiveType, type TextOptions } from '../table/index.js'
import { formatOf, type ListedFile } from './find.js'
import { partitionValues } from './hive.js'

/** What a user has stated about the files of a table. */
export type Declaration = Readonly<{ format?: FileSource['kind']; columns?: readonly Field[]; options?: TextOptions }>

/** What a file tells of itself without being read through. */
type FileContents = Readonly<{
  source: FileSource
  fields: readonly Field[]
  rows?: number
  rowGroups?: number
  /** For each field, as in a scan's plan. */
  magnitudes?: readonly (number | undefined)[]
}>

/** `partition` has the values of the path that the file has no column for. */
export type DescribedFile = FileContents & Readonly<{ partition: ReadonlyMap<string, string | null> }>

/** How much of a table's text is read to find its types, shared among its files. */
const SNIFFED_LENGTH = 2 * 2 ** 20
const LEAST_SNIFFED_LENGTH = 2 ** 16

export async function describeAll(
  storage: Storage,
  files: readonly ListedFile[],
  declaration: Declaration,
): Promise<DescribedFile[]> {
  const kindOf = ({ location }: ListedFile): FileSource['kind'] => declaration.format ?? formatOf(location)
  const odd = files.find((file) => kindOf(file) !== kindOf(files[0] as ListedFile))
  if (odd) {
    throw new SqlError('datatype_mismatch', `files "${files[0]?.location}" and "${odd.location}" differ in format`, {
      hint: 'The files of a folder form one table. Move the odd one, or begin its name with an underscore.',
    })
  }
  // In steps, so that one more file seldom has the others sniffed again.
  const length = Math.max(SNIFFED_LENGTH / 4 ** Math.floor(Math.log2(files.length) / 2), LEAST_SNIFFED_LENGTH)
  return mapConcurrently(files, async (file) => {
    const partition = partitionValues(file.folders)
    const columns = declaration.columns?.filter(({ name }) => !partition.has(name))
    const contents = await describe(storage, sourceOf(file, kindOf(file)), { ...declaration, columns }, length)
    for (const { name } of contents.fields) partition.delete(name)
    return { ...contents, partition }
  })
}

/** As cheaply as they can be had. */
export async function columnNamesOf(storage: Storage, file: ListedFile): Promise<string[]> {
  const { fields } = await describe(storage, sourceOf(file, formatOf(file.location)), {}, 0)
  return fields.map(({ name }) => name)
}

function sourceOf({ location, bytes, version }: ListedFile, kind: FileSource['kind']): FileSource {
  return { kind, location, bytes, version }
}

async function describe(
  storage: Storage,
  source: FileSource,
  stated: Declaration,
  length: number,
): Promise<FileContents> {
  switch (source.kind) {
    case 'parquet': {
      const { layout, rowGroups, magnitudes } = await readFooter(storage, source)
      const rows = rowGroups.reduce((sum, count) => sum + count, 0)
      return { source, fields: layout.fields, rows, rowGroups: rowGroups.length, magnitudes }
    }
    case 'csv':
    case 'json': {
      const request = { options: stated.options ?? {}, declared: stated.columns?.map(textColumn), length }
      const { reading, rows } = await sniffText(storage, source, request)
      return { source: { ...source, text: reading }, fields: reading.columns, rows }
    }
    default:
      return { source, fields: (await decodeFile(storage, source)).fields }
  }
}

function textColumn({ name, type }: Field): Readonly<{ name: string; type: PrimitiveType }> {
  if (!isNested(type) && canNotate(type)) return { name, type }
  throw new SqlError('feature_not_supported', `cannot read column "${name}" of a CSV or JSON file as ${type.kind}`, {
    hint: 'Declare it as text or jsonb.',
  })
}
