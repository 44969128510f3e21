import type { Listing, Operation } from '../../lake/catalog/index.js'
import { ACCESS_CONTROLS, type EntryChange, ROLES, SECRETS, type Sections } from '../../lake/metastore/index.js'

/** `position` is the number of operations that came before, and `base` what had been committed by then. */
type AccessChange = Readonly<{ position: number; change: EntryChange; base: Sections }>

const ACCESS = [ROLES, ACCESS_CONTROLS, SECRETS]

/**
 * Roles and privileges are read as last committed, even in a transaction that pins its tables or has changed the same
 * entry itself (which then cannot commit). Otherwise an open transaction would keep whatever has been revoked.
 */
export class CurrentAccess {
  #changes: readonly AccessChange[] = []
  #shown: Readonly<{ sources: readonly unknown[]; listing: Listing }> | undefined

  get hasChanges(): boolean {
    return this.#changes.length > 0
  }

  note(operation: Operation, position: number, committed: Listing): void {
    if (operation.kind !== 'set-entry' || !ACCESS.some((section) => section.contains(operation))) return
    this.#changes = [...this.#changes, { position, change: operation, base: committed.sections }]
  }

  rollbackTo(mark: number): void {
    if (this.hasChanges) this.#changes = this.#changes.filter(({ position }) => position < mark)
  }

  /** Gives `own` itself unless something differs. */
  over(own: Listing, committed: Listing): Listing {
    if (own === committed) return own
    const sources = [own, committed.sections, this.#changes]
    if (this.#shown?.sources.every((source, i) => source === sources[i])) return this.#shown.listing
    const valid = this.#changes.filter(({ change, base }) => committed.sections.agreesWith(base, change))
    const sections = own.sections.withSectionsOf(committed.sections.with(valid.map(({ change }) => change)), ACCESS)
    this.#shown = { sources, listing: sections === own.sections ? own : { ...own, sections } }
    return this.#shown.listing
  }
}
