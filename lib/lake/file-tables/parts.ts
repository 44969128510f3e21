import { type FolderEntry, mapConcurrently, type Storage } from '../storage/index.js'
import { columnNamesOf } from './describe.js'
import { dataFileStem, findDataFiles, isDataFile, isHidden } from './find.js'

const UNIQUE_ID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|(?=[a-f]*\d)[\da-f]{8,}/g
const PART_WORD = /^(.|part|partition|data|file|chunk|batch|shard|split|run|block|bucket|copy|old|new|tid|attempt)$/
const FILES_AT_ONCE = 16

/** What is left of a name without the words and numbers that only tell parts apart. */
function seriesOf(name: string, folder: string): string {
  const stem = (dataFileStem(name) ?? name).toLowerCase()
  const words = stem.replace(UNIQUE_ID, ' ').match(/\p{L}+/gu) ?? []
  return words.filter((word) => !PART_WORD.test(word) && word !== folder).join(' ')
}

/**
 * Whether the files in a folder are plausibly the parts of one table. Names decide where they can, and otherwise the
 * columns of a few files. In doubt the answer is no, since tables that are wrongly merged give wrong answers.
 */
export async function arePartsOfOneTable(
  storage: Storage,
  folder: string,
  entries: readonly FolderEntry[],
): Promise<boolean> {
  const names = entries.filter((entry) => !isHidden(entry) && isDataFile(entry)).map(({ name }) => name)
  const folderName = folder.slice(folder.lastIndexOf('/') + 1).toLowerCase()
  // A file without an extension could not be a table by itself.
  const series = names.map((name) => (dataFileStem(name) === undefined ? '' : seriesOf(name, folderName)))
  if (names.length === 1 || series.every((name) => name === '')) return true
  const distinct = [...new Set(series)]
  const samples = distinct.flatMap((name) => [series.indexOf(name), series.lastIndexOf(name)])
  const compared = [...new Set(samples)].map((i) => names[i] as string)
  // One name in two formats is two copies of the same rows.
  if (new Set(compared.map((name) => dataFileStem(name) ?? name)).size < compared.length) return false
  return agree(storage, folder, compared, distinct.length === 1 ? (shared) => shared > 0 : mostlyShared)
}

const mostlyShared = (shared: number, all: number): boolean => shared * 2 > all

async function agree(
  storage: Storage,
  folder: string,
  names: readonly string[],
  isEnough: (shared: number, all: number) => boolean,
): Promise<boolean> {
  let first: readonly string[] | undefined
  // Unrelated files are told after the first few, and only those of one table are all read.
  for (let start = 0; start < names.length; start += FILES_AT_ONCE) {
    const found = await mapConcurrently(names.slice(start, start + FILES_AT_ONCE), (name) =>
      columnsOf(storage, `${folder}/${name}`),
    )
    for (const columns of found.filter((one) => one?.length !== 0)) {
      first ??= columns
      if (!first || !columns) return false
      const all = new Set([...first, ...columns]).size
      if (!isEnough(first.length + columns.length - all, all)) return false
    }
  }
  return true
}

/** Undefined for a file that cannot be read, which as a table of its own harms no other. */
async function columnsOf(storage: Storage, location: string): Promise<string[] | undefined> {
  try {
    const [file] = await findDataFiles(storage, location, false)
    return file?.bytes ? await columnNamesOf(storage, file) : []
  } catch {
    return undefined
  }
}
