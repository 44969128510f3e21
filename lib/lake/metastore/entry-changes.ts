import { type EntryChange, type Sections, STORED } from './sections.js'

/** `base` has the entry as it was before its first change. */
type BasedChange = Readonly<{ change: EntryChange; base: Sections }>

/** The net changes that a transaction makes to entries. Immutable. */
export class EntryChanges {
  static readonly NONE = new EntryChanges(new Map())

  private constructor(private readonly byEntry: ReadonlyMap<string, BasedChange>) {}

  get isEmpty(): boolean {
    return this.byEntry.size === 0
  }

  /** `base` is what the new value was worked out from. Of two changes to one entry, the later holds. */
  with(change: EntryChange, base: Sections): EntryChanges {
    const first = this.byEntry.get(change.id)
    return new EntryChanges(new Map(this.byEntry).set(change.id, { change, base: first?.base ?? base }))
  }

  applyTo(sections: Sections): Sections {
    return sections.with([...this.byEntry.values()].map(({ change }) => change))
  }

  /** If another transaction has changed one of these entries since it was read, the sentence that says so. */
  conflictWith(newest: Sections): string | undefined {
    const stale = [...this.byEntry.values()].find(({ change, base }) => !newest.agreesWith(base, change))
    return stale && `An entry among the ${stale.change[STORED].section} of the warehouse has been changed.`
  }
}
