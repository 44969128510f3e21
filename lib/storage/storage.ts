export type Entry = Readonly<{ name: string; isFolder: boolean }>

/** `version` changes whenever the contents do. */
export type FileInfo = Readonly<{ bytes: number; version: string }>

export type StoredFile = Readonly<{ location: string; bytes: number; modifiedMs: number }>

export type ByteRange = Readonly<{ offset: number; length: number }>

/** All that Lakewire asks of a file system or an object store. Failures are SqlErrors that name the location. */
export interface Storage {
  /** What is directly in a folder, by name; undefined if there is no such folder. */
  list(folder: string): Promise<readonly Entry[] | undefined>
  /** Undefined if there is no such file. */
  stat(location: string): Promise<FileInfo | undefined>
  /** Fails if the file does not hold the whole range. */
  read(location: string, range?: ByteRange): Promise<Buffer>
  /** Makes a file appear whole and durable, unless the name is taken. Returns whether it did. */
  create(location: string, contents: Uint8Array): Promise<boolean>
  /** Makes a file appear whole, in place of any other of that name. It need not be durable. */
  replace(location: string, contents: Uint8Array): Promise<void>
  /** A file that is not there is no failure. */
  remove(location: string): Promise<void>
  /** With everything under it. A folder that is not there is no failure. */
  removeFolder(folder: string): Promise<void>
  /** Every file under a folder, at any depth and in any order. Links are passed over. */
  walk(folder: string): Promise<readonly StoredFile[]>
}
