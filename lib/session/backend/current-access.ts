import { isDeepStrictEqual } from 'node:util'
import type { Listing, Operation } from '../../lake/catalog/index.js'
import type { Json } from '../../lake/metastore/index.js'
import { SECTIONS } from '../../lake/privileges/index.js'

/** `position` is the number of operations that came before. */
type EntryChange = Readonly<{ position: number; section: string; key: string; before?: Json; after?: Json }>

const ACCESS: readonly string[] = Object.values(SECTIONS)

/**
 * Roles and privileges are read as last committed, even in a transaction that pins its tables or has changed the same
 * entry itself (which then cannot commit). Otherwise an open transaction would keep whatever has been revoked.
 */
export class CurrentAccess {
  #changes: readonly EntryChange[] = []
  #shown: Readonly<{ sources: readonly unknown[]; listing: Listing }> | undefined

  get hasChanges(): boolean {
    return this.#changes.length > 0
  }

  note(operation: Operation, position: number, committed: Listing): void {
    if (operation.kind !== 'set-entry' || !ACCESS.includes(operation.section)) return
    const { section, key, value: after } = operation
    const before = committed.sections.get(section)?.get(key)
    this.#changes = [...this.#changes, { position, section, key, before, after }]
  }

  rollbackTo(mark: number): void {
    if (this.hasChanges) this.#changes = this.#changes.filter(({ position }) => position < mark)
  }

  /** Gives `own` itself unless something differs. */
  over(own: Listing, committed: Listing): Listing {
    if (own === committed) return own
    const sources = [own, committed.sections, this.#changes]
    if (this.#shown?.sources.every((source, i) => source === sources[i])) return this.#shown.listing
    const sections = new Map(own.sections)
    for (const name of ACCESS) {
      const latest = committed.sections.get(name)
      const entries = new Map(latest)
      for (const { section, key, before, after } of this.#changes) {
        if (section !== name || !isDeepStrictEqual(latest?.get(key), before)) continue
        if (after === undefined) entries.delete(key)
        else entries.set(key, after)
      }
      if (!isDeepStrictEqual(entries, sections.get(name) ?? new Map())) sections.set(name, entries)
    }
    const isSame = ACCESS.every((name) => sections.get(name) === own.sections.get(name))
    this.#shown = { sources, listing: isSame ? own : { ...own, sections } }
    return this.#shown.listing
  }
}
