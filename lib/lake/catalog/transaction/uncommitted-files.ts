import { discardFiles, type NewFile } from '../../iceberg/index.js'
import { normalizeLocation, type Storage } from '../../storage/index.js'
import type { Site } from '../store.js'
import type { Edits } from './change-set.js'

/** `position` is the number of operations that came before. */
type WrittenPaths = Readonly<{ position: number; storage: Storage; paths: readonly string[] }>

/** What a transaction has put into storage, and has to remove unless a commit points to it. */
export class UncommittedFiles {
  private files: WrittenPaths[] = []
  private sites: Readonly<{ position: number; site: Site }>[] = []

  addFiles(position: number, storage: Storage, added: readonly NewFile[]): void {
    this.files.push({ position, storage, paths: added.map(({ file }) => file.file_path) })
  }

  addSite(position: number, site: Site): void {
    this.sites.push({ position, site })
  }

  /** Lets go of whatever these edits, once committed, point to. */
  handOver({ tables }: Edits): void {
    const kept = [...tables.values()].filter(({ name }) => name)
    const paths = new Set(kept.flatMap(({ change }) => change.addedPaths))
    this.files = this.files.map((files) => ({ ...files, paths: files.paths.filter((path) => !paths.has(path)) }))
    this.sites = this.sites.filter(({ site }) => !kept.some((edit) => 'site' in edit && edit.site === site))
  }

  async discardSince(mark: number): Promise<void> {
    const { files, sites } = this
    this.files = files.filter(({ position }) => position < mark)
    this.sites = sites.filter(({ position }) => position < mark)
    for (const { storage, paths } of files.slice(this.files.length)) {
      await discardFiles(storage, [...new Set(paths)].map(normalizeLocation))
    }
    for (const { site } of sites.slice(this.sites.length)) await site.release()
  }
}
