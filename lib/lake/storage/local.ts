import { randomUUID } from 'node:crypto'
import type { Dirent, Stats } from 'node:fs'
import fs from 'node:fs/promises'
import path from 'node:path'
import { type Condition, SqlError } from '../../common/errors/index.js'
import { mapConcurrently } from './concurrency.js'
import type { ByteRange, FileInfo, FolderEntry, Storage, StoredFile } from './storage.js'

const CONDITIONS: Readonly<Record<string, Condition>> = {
  ENOENT: 'undefined_file',
  EACCES: 'insufficient_privilege',
  ENOSPC: 'disk_full',
  EMFILE: 'insufficient_resources',
}

export const localStorage: Storage = {
  async list(folder): Promise<FolderEntry[] | undefined> {
    const found = await unlessMissing(fs.readdir(folder, { withFileTypes: true })).catch(failure('list folder', folder))
    if (!found) return undefined
    const entries: FolderEntry[] = []
    for (const entry of found) {
      entries.push({
        name: entry.name,
        isFolder: entry.isSymbolicLink() ? await linksToFolder(folder, entry) : entry.isDirectory(),
      })
    }
    return entries.sort((a, b) => (a.name < b.name ? -1 : 1))
  },

  async stat(location): Promise<FileInfo | undefined> {
    const stats = await unlessMissing(fs.stat(location)).catch(failure('stat file', location))
    return stats && { bytes: stats.size, version: versionOf(stats) }
  },

  read: (location, range) =>
    (range ? readRange(location, range) : fs.readFile(location)).catch(failure('read file', location)),

  create: (location, contents) => createExclusively(location, contents).catch(failure('write file', location)),

  adopt: (location, localPath) => moveDurably(localPath, location).catch(failure('write file', location)),

  replace: (location, contents) =>
    withTemporaryFile(location, (temporary) =>
      fs.writeFile(temporary, contents).then(() => fs.rename(temporary, location)),
    ).catch(failure('write file', location)),

  remove: (location) => fs.rm(location, { force: true }).catch(failure('remove file', location)),

  removeFolder: (folder) => fs.rm(folder, { force: true, recursive: true }).catch(failure('remove folder', folder)),

  walk: (folder) => filesUnder(folder).catch(failure('list folder', folder)),
}

const versionOf = ({ ino, size, mtimeMs }: Stats): string => `${ino}-${size}-${mtimeMs}`

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? ''

export function unlessMissing<Result>(attempt: Promise<Result>): Promise<Result | undefined> {
  return attempt.catch((error) => (['ENOENT', 'ENOTDIR'].includes(codeOf(error)) ? undefined : Promise.reject(error)))
}

export function failure(action: string, location: string): (cause: Error) => never {
  return (cause) => {
    const reason = /^E[A-Z]+: ([^,]+)/.exec(cause.message)?.[1] ?? cause.message
    throw new SqlError(CONDITIONS[codeOf(cause)] ?? 'io_error', `could not ${action} "${location}": ${reason}`, {
      cause,
    })
  }
}

/** A broken link passes for a file, and fails whoever reads it. */
function linksToFolder(folder: string, link: Dirent): Promise<boolean> {
  return fs.stat(path.join(folder, link.name)).then(
    (target) => target.isDirectory(),
    () => false,
  )
}

async function withFile<Result>(
  location: string,
  flags: string,
  use: (file: fs.FileHandle) => Promise<Result>,
): Promise<Result> {
  const file = await fs.open(location, flags)
  try {
    return await use(file)
  } finally {
    await file.close()
  }
}

function readRange(location: string, { offset, length }: ByteRange): Promise<Buffer> {
  return withFile(location, 'r', async (file) => {
    const bytes = Buffer.allocUnsafeSlow(length)
    for (let filled = 0; filled < length; ) {
      const { bytesRead } = await file.read(bytes, filled, length - filled, offset + filled)
      if (bytesRead === 0) throw new Error('unexpected end of file')
      filled += bytesRead
    }
    return bytes
  })
}

async function filesUnder(folder: string): Promise<StoredFile[]> {
  const entries = (await unlessMissing(fs.readdir(folder, { withFileTypes: true }))) ?? []
  const found = await mapConcurrently(entries, async (entry) => {
    const location = `${folder}/${entry.name}`
    if (entry.isDirectory()) return filesUnder(location)
    const stats = entry.isFile() ? await unlessMissing(fs.stat(location)) : undefined
    return stats ? [{ location, bytes: stats.size, modifiedMs: stats.mtimeMs }] : []
  })
  return found.flat()
}

const syncFolder = (folder: string): Promise<void> => withFile(folder, 'r', (handle) => handle.sync())

/** Gives `use` a temporary name next to `location`. A new folder lasts only once the one above it is synced. */
async function withTemporaryFile<Result>(
  location: string,
  use: (temporary: string) => Promise<Result>,
): Promise<Result> {
  const folder = path.dirname(location)
  const temporary = path.join(folder, `.${randomUUID()}.tmp`)
  const topmost = await fs.mkdir(folder, { recursive: true })
  for (let made = folder; topmost && made.length >= topmost.length; made = path.dirname(made)) {
    await syncFolder(path.dirname(made))
  }
  try {
    return await use(temporary)
  } finally {
    await fs.rm(temporary, { force: true })
  }
}

function moveDurably(from: string, location: string): Promise<void> {
  return withTemporaryFile(location, async (temporary) => {
    await fs
      .rename(from, temporary)
      .catch((error) => (codeOf(error) === 'EXDEV' ? fs.copyFile(from, temporary) : Promise.reject(error)))
    await withFile(temporary, 'r+', (file) => file.sync())
    await fs.rename(temporary, location)
    await syncFolder(path.dirname(location))
  })
}

/** A hard link, unlike a rename, fails if its name is taken. */
function createExclusively(location: string, contents: Uint8Array): Promise<boolean> {
  return withTemporaryFile(location, async (temporary) => {
    await withFile(temporary, 'wx', (file) => file.writeFile(contents).then(() => file.sync()))
    try {
      await fs.link(temporary, location)
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false
      throw error
    }
    await syncFolder(path.dirname(location))
    return true
  })
}
