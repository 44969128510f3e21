export { mapConcurrently } from './concurrency.js'
export { locationUri, normalizeLocation, storageFor } from './location.js'
export type { ByteRange, Entry, FileInfo, Storage, StoredFile } from './storage.js'
