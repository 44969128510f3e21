import type { z } from 'zod'
import type { KeyFormat } from './keys.js'
import { type EntryChange, entryChange, type Json, type Sections, STORED, type StoredSection } from './sections.js'

/** What a section is read from: usually a catalog's listing. */
export type WithSections = Readonly<{ sections: Sections }>

type SectionDefinition<Key, Value> = Readonly<{
  /** As it is stored, so it never changes. */
  name: string
  key: KeyFormat<Key>
  value: z.ZodType<Value>
  /** What an entry that does not fit `value` is read as. By default it is read as absent. It stays stored either way. */
  ifDamaged?: Value
}>

export type EntriesOf<Key, Value> = readonly (readonly [Key, Value])[]

const NO_ENTRIES: StoredSection = new Map()

/**
 * The typed handle of one section of the metastore, and the only way to read or change its entries:
 * `VIEWS.get(listing, name)` and `transaction.apply(VIEWS.set(name, view))`.
 */
export class Section<Key, Value> {
  readonly [STORED]: string
  readonly #definition: SectionDefinition<Key, Value>
  readonly #parsed = new WeakMap<StoredSection, EntriesOf<Key, Value>>()

  constructor(definition: SectionDefinition<Key, Value>) {
    this[STORED] = definition.name
    this.#definition = definition
  }

  get(source: WithSections, key: Key): Value | undefined {
    const stored = this.#storedIn(source).get(this.#definition.key.format(key))
    return stored === undefined ? undefined : this.#parse(stored)
  }

  /** True for a damaged entry too. */
  has(source: WithSections, key: Key): boolean {
    return this.#storedIn(source).has(this.#definition.key.format(key))
  }

  /** Includes the keys of damaged entries. */
  keys(source: WithSections): Key[] {
    return [...this.#storedIn(source).keys()].flatMap((text) => {
      const key = this.#definition.key.parse(text)
      return key === undefined ? [] : [key]
    })
  }

  /** Returns the same array until the section changes, so it can key a cache. */
  entries(source: WithSections): EntriesOf<Key, Value> {
    const section = this.#storedIn(source)
    const entries =
      this.#parsed.get(section) ??
      [...section].flatMap(([text, stored]) => {
        const [key, value] = [this.#definition.key.parse(text), this.#parse(stored)]
        return key === undefined || value === undefined ? [] : [[key, value] as const]
      })
    this.#parsed.set(section, entries)
    return entries
  }

  /** The change that gives an entry this value. Undefined removes the entry. */
  set(key: Key, value: Value | undefined): EntryChange {
    // The value is kept as it will be read back, without undefined properties, so that it can be compared.
    const stored: Json | undefined = value === undefined ? undefined : JSON.parse(JSON.stringify(value))
    return entryChange(this[STORED], this.#definition.key.format(key), stored)
  }

  /** The change that puts an entry back as `source` has it, with the properties that this release does not know. */
  restore(source: WithSections, key: Key): EntryChange {
    const text = this.#definition.key.format(key)
    return entryChange(this[STORED], text, this.#storedIn(source).get(text))
  }

  contains(change: EntryChange): boolean {
    return change[STORED].section === this[STORED]
  }

  #storedIn({ sections }: WithSections): StoredSection {
    return sections[STORED].get(this[STORED]) ?? NO_ENTRIES
  }

  #parse(stored: Json): Value | undefined {
    return this.#definition.value.safeParse(stored).data ?? this.#definition.ifDamaged
  }
}
