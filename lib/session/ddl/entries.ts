import { SqlError } from '../../common/errors/index.js'
import type { Listing, StatementCatalog } from '../../lake/catalog/index.js'
import type { EntryChange } from '../../lake/metastore/index.js'

/** Changes entries whose new values were worked out from one listing, without undoing what others have done since. */
export class Entries {
  readonly #changes = new Map<string, EntryChange>()

  constructor(readonly basis: Listing) {}

  /** Of two changes to an entry, the later holds. */
  add(change: EntryChange): void {
    this.#changes.set(change.id, change)
  }

  async applyTo(catalog: StatementCatalog): Promise<void> {
    const { sections } = this.basis
    for (const change of this.#changes.values()) {
      if (sections.reflects(change)) continue
      if (!(await catalog.list()).sections.agreesWith(sections, change)) {
        throw new SqlError('serialization_failure', 'could not serialize access due to concurrent update', {
          detail: 'Another transaction has changed the same role or privileges.',
        })
      }
      await catalog.apply(change)
    }
  }
}
