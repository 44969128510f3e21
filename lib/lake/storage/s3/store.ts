import fs from 'node:fs/promises'
import type { S3Settings } from '../../table/index.js'
import { mapConcurrently } from '../concurrency.js'
import { localStorage } from '../local.js'
import type { Storage } from '../storage.js'
import { list, read, stat, walk } from './reading.js'
import { put, remove, type UploadSource } from './writing.js'

const inMemory = (bytes: Uint8Array): UploadSource => ({
  bytes: bytes.length,
  read: async ({ offset, length }) => bytes.subarray(offset, offset + length),
})

export function s3Storage(settings: S3Settings): Storage {
  return {
    list: (folder) => list(settings, folder),
    stat: (location, signal) => stat(settings, location, signal),
    read: (location, range, options) => read(settings, location, range, options),
    create: (location, bytes) => put({ settings, location, contents: inMemory(bytes), ifAbsent: true }),
    async adopt(location, localPath): Promise<void> {
      const { size } = await fs.stat(localPath)
      const contents: UploadSource = { bytes: size, read: (range) => localStorage.read(localPath, range) }
      await put({ settings, location, contents, ifAbsent: false })
    },
    async replace(location, bytes): Promise<void> {
      await put({ settings, location, contents: inMemory(bytes), ifAbsent: false })
    },
    remove: (location) => remove(settings, location),
    async removeFolder(folder): Promise<void> {
      await mapConcurrently(await walk(settings, folder), ({ location }) => remove(settings, location))
    },
    walk: async (folder) => (await walk(settings, folder)).filter(({ location }) => !location.endsWith('/')),
  }
}
