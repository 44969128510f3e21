import { SqlError } from '../../common/errors/index.js'
import { tooMany } from './limits.js'
import { Portal, type PortalDefinition } from './portal.js'

/** A session's portals by name. Each is numbered, so that a rollback can close those opened since a mark. */
export class Portals {
  readonly #open = new Map<string, Readonly<{ portal: Portal; number: number }>>()
  #nextNumber = 0

  constructor(private readonly limit: number) {}

  get mark(): number {
    return this.#nextNumber
  }

  get named(): Portal[] {
    return [...this.#open].flatMap(([name, { portal }]) => (name === '' ? [] : [portal]))
  }

  get isEmpty(): boolean {
    return this.#open.size === 0
  }

  find(name: string): Portal | undefined {
    return this.#open.get(name)?.portal
  }

  /** `noun` is what the client knows it as. */
  mustFind(name: string, noun: 'portal' | 'cursor'): Portal {
    const portal = this.find(name)
    if (!portal) throw new SqlError('invalid_cursor_name', `${noun} "${name}" does not exist`)
    return portal
  }

  /** The unnamed portal replaces the one before it. */
  open(definition: PortalDefinition): Portal {
    const { name } = definition
    if (name === '') this.close(name)
    if (this.#open.has(name)) throw new SqlError('duplicate_cursor', `cursor "${name}" already exists`)
    if (name !== '' && this.#open.size - Number(this.#open.has('')) >= this.limit) {
      throw tooMany('portals and cursors', this.limit, 'Close those that are no longer needed.')
    }
    const portal = new Portal(definition)
    this.#open.set(name, { portal, number: this.#nextNumber++ })
    return portal
  }

  close(name: string): void {
    this.find(name)?.close()
    this.#open.delete(name)
  }

  closeSince(mark: number): void {
    for (const [name, { number }] of this.#open) if (number >= mark) this.close(name)
  }

  closeUnheld(): void {
    for (const [name, { portal }] of this.#open) if (!portal.definition.hold) this.close(name)
  }

  closeAll(): void {
    this.closeSince(0)
  }
}
