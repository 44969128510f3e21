import { SqlError } from '../../common/errors/index.js'
import type { StorageSettings } from '../table/index.js'

/** A file has `info` if the listing told it at no further cost. */
export type FolderEntry = Readonly<{ name: string; isFolder: boolean; info?: FileInfo }>

/** `version` changes whenever the contents do. */
export type FileInfo = Readonly<{ bytes: number; version: string }>

export type StoredFile = Readonly<{ location: string; bytes: number; modifiedMs: number }>

export type ByteRange = Readonly<{ offset: number; length: number }>

/** Heeded by remote stores. With a `version`, the read fails with `changedFile` if the file has another. */
export type StorageReadOptions = Readonly<{ version?: string; signal?: AbortSignal }>

export function changedFile(location: string): SqlError {
  return new SqlError('serialization_failure', `file "${location}" changed while it was being read`, {
    hint: 'Run the statement again.',
  })
}

/** All that Lakewire asks of a file system or an object store. Failures are SqlErrors that name the location. */
export interface Storage {
  /** What `storageFor` needs to make its like on another thread. */
  readonly settings?: StorageSettings
  /** What is directly in a folder, by name; undefined if there is no such folder. */
  list(folder: string): Promise<readonly FolderEntry[] | undefined>
  /** Undefined if there is no such file. */
  stat(location: string, signal?: AbortSignal): Promise<FileInfo | undefined>
  /** Fails if the file does not hold the whole range. */
  read(location: string, range?: ByteRange, options?: StorageReadOptions): Promise<Buffer>
  /** Makes a file appear whole and durable, unless the name is taken. Returns whether it did. */
  create(location: string, contents: Uint8Array): Promise<boolean>
  /** Makes a local file durable under a name that nobody else uses. The local file may be gone afterwards. */
  adopt(location: string, localPath: string): Promise<void>
  /** Makes a file appear whole, in place of any other of that name. It need not be durable. */
  replace(location: string, contents: Uint8Array): Promise<void>
  /** A file that is not there is no failure. */
  remove(location: string): Promise<void>
  /** With everything under it. A folder that is not there is no failure. */
  removeFolder(folder: string): Promise<void>
  /** Every file under a folder, at any depth and in any order. Links are passed over. */
  walk(folder: string): Promise<readonly StoredFile[]>
}
