import { discardFiles, type NewFile } from '../../iceberg/index.js'
import { normalizeLocation, type Storage } from '../../storage/index.js'
import type { ReservedFolder } from '../store.js'
import type { ChangeSet } from './change-set.js'

/** `position` is the number of operations that came before. */
type WrittenPaths = Readonly<{ position: number; storage: Storage; paths: readonly string[] }>

/** What a transaction has put into storage, and has to remove unless a commit points to it. */
export class UncommittedFiles {
  private files: WrittenPaths[] = []
  private folders: Readonly<{ position: number; folder: ReservedFolder }>[] = []

  addFiles(position: number, storage: Storage, added: readonly NewFile[]): void {
    this.files.push({ position, storage, paths: added.map(({ file }) => file.file_path) })
  }

  addFolder(position: number, folder: ReservedFolder): void {
    this.folders.push({ position, folder })
  }

  /** Forgets the files and folders that these changes point to, since they have been committed, or may have been. */
  keep({ tables }: ChangeSet): void {
    const kept = tables.filter(({ name }) => name)
    const paths = new Set(kept.flatMap(({ change }) => change.addedPaths))
    this.files = this.files.map((files) => ({ ...files, paths: files.paths.filter((path) => !paths.has(path)) }))
    this.folders = this.folders.filter(
      ({ folder }) => !kept.some((table) => table.kind === 'created' && table.folder === folder),
    )
  }

  async discardSince(savepoint: number): Promise<void> {
    const { files, folders } = this
    this.files = files.filter(({ position }) => position < savepoint)
    this.folders = folders.filter(({ position }) => position < savepoint)
    for (const { storage, paths } of files.slice(this.files.length)) {
      await discardFiles(storage, [...new Set(paths)].map(normalizeLocation))
    }
    for (const { folder } of folders.slice(this.folders.length)) await folder.release()
  }
}
