import { isDeepStrictEqual } from 'node:util'

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json }

/** Opens the stored form of an object. This part's index leaves it out, so other parts must use a `Section`. */
export const STORED = Symbol('stored')

export type StoredSection = ReadonlyMap<string, Json>

/** A new value for one entry, or its removal. A `Section` makes it, and a transaction applies it. */
export type EntryChange = Readonly<{
  kind: 'set-entry'
  /** The same for all changes of one entry. */
  id: string
  [STORED]: Readonly<{ section: string; key: string; value: Json | undefined }>
}>

/** Any `Section`, whatever its types. */
export type AnySection = Readonly<{ [STORED]: string }>

export function entryChange(section: string, key: string, value: Json | undefined): EntryChange {
  return { kind: 'set-entry', id: JSON.stringify([section, key]), [STORED]: { section, key, value } }
}

/** All sections of the metastore at one moment, with those that this release does not know. Immutable. */
export class Sections {
  static readonly EMPTY = new Sections(new Map())

  // Not a #private field, which `isDeepStrictEqual` would pass over when it compares listings.
  readonly [STORED]: ReadonlyMap<string, StoredSection>

  constructor(stored: ReadonlyMap<string, StoredSection>) {
    this[STORED] = stored
  }

  get isEmpty(): boolean {
    return [...this[STORED].values()].every(({ size }) => size === 0)
  }

  /** Whether the change would leave its entry as it is. */
  reflects(change: EntryChange): boolean {
    return isDeepStrictEqual(this.entryOf(change), change[STORED].value)
  }

  /** Whether the entry that the change is about is the same here and in `other`. */
  agreesWith(other: Sections, change: EntryChange): boolean {
    return isDeepStrictEqual(this.entryOf(change), other.entryOf(change))
  }

  /** The changes that remove every entry. */
  removals(): EntryChange[] {
    return this.asChanges().map(({ [STORED]: { section, key } }) => entryChange(section, key, undefined))
  }

  /** A section that no change touches stays the same object. */
  with(changes: readonly EntryChange[]): Sections {
    const changed = new Map<string, Map<string, Json>>()
    for (const change of changes) {
      const { section, key, value } = change[STORED]
      const entries = changed.get(section) ?? new Map(this[STORED].get(section))
      if (value === undefined) entries.delete(key)
      else entries.set(key, value)
      changed.set(section, entries)
    }
    return changed.size === 0 ? this : new Sections(new Map([...this[STORED], ...changed]))
  }

  /** Adds the entries of `other`, which win where both have a key. */
  withEntriesOf(other: Sections): Sections {
    return this.with(other.asChanges())
  }

  /** Takes some sections from `other`. Returns this object if they are equal already. */
  withSectionsOf(other: Sections, taken: readonly AnySection[]): Sections {
    const differing = taken.flatMap(({ [STORED]: name }): [string, StoredSection][] => {
      const entries = other[STORED].get(name) ?? new Map()
      return isDeepStrictEqual(entries, this[STORED].get(name) ?? new Map()) ? [] : [[name, entries]]
    })
    return differing.length === 0 ? this : new Sections(new Map([...this[STORED], ...differing]))
  }

  /** The same contents, made of the objects of `earlier` wherever they are equal. Caches are keyed by those objects. */
  reusing(earlier: Sections): Sections {
    const sameOr = <Item>(old: Item | undefined, item: Item): Item => (old && isDeepStrictEqual(old, item) ? old : item)
    const sections = [...this[STORED]].map(([name, one]) => [name, sameOr(earlier[STORED].get(name), one)] as const)
    return sameOr(earlier, new Sections(new Map(sections)))
  }

  private entryOf({ [STORED]: { section, key } }: EntryChange): Json | undefined {
    return this[STORED].get(section)?.get(key)
  }

  private asChanges(): EntryChange[] {
    return [...this[STORED]].flatMap(([section, entries]) =>
      [...entries].map(([key, value]) => entryChange(section, key, value)),
    )
  }
}
