import { isDeepStrictEqual } from 'node:util'
import { SqlError } from '../../common/errors/index.js'
import type { Listing, StatementCatalog } from '../../lake/catalog/index.js'
import type { Json } from '../../lake/metastore/index.js'

/** Changes entries whose new values were worked out from one listing, without undoing what others have done since. */
export class Entries {
  readonly #changes = new Map<string, Readonly<{ section: string; key: string; value: object | string | undefined }>>()

  constructor(readonly basis: Listing) {}

  /** Of two changes to an entry, the later holds. */
  set(section: string, key: string, value: object | string | undefined): void {
    this.#changes.set(JSON.stringify([section, key]), { section, key, value })
  }

  async applyTo(catalog: StatementCatalog): Promise<void> {
    for (const { section, key, value: given } of this.#changes.values()) {
      const value: Json | undefined = given && JSON.parse(JSON.stringify(given))
      const before = this.basis.sections.get(section)?.get(key)
      if (isDeepStrictEqual(before, value)) continue
      if (!isDeepStrictEqual((await catalog.list()).sections.get(section)?.get(key), before)) {
        throw new SqlError('serialization_failure', 'could not serialize access due to concurrent update', {
          detail: 'Another transaction has changed the same role or privileges.',
        })
      }
      await catalog.apply({ kind: 'set-entry', section, key, value })
    }
  }
}
