import fs from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/**
 * The files of every folder under test/ that has this name, from the repository's root. If the variable TESTS names
 * some files or folders, only those count.
 */
export function dataFiles(folderName) {
  const places = (process.env.TESTS || 'test').split(/\s+/).map((place) => path.resolve(ROOT, place))
  return fs
    .readdirSync(path.join(ROOT, 'test'), { recursive: true })
    .filter((name) => path.basename(path.dirname(name)) === folderName)
    .map((name) => path.join('test', name))
    .filter((file) => places.some((place) => `${ROOT}${file}/`.startsWith(`${place}/`)))
    .sort()
}

export const readDataFile = (file) => fs.readFileSync(path.resolve(ROOT, file), 'utf8')

export const writeDataFile = (file, text) => fs.writeFileSync(path.resolve(ROOT, file), text)
