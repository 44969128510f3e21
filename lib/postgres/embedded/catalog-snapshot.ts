import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import type { Listing } from '../../lake/catalog/index.js'
import { objectsOf } from './catalog-objects.js'
import { withGuards } from './guards.js'
import type { CatalogObject, ObjectDefinition } from './object-definition.js'

/** Every instance numbers the object's parts from `firstOid`, so that all agree on OIDs whatever their history. */
export type NumberedObject = CatalogObject & Readonly<{ firstOid: number }>

/** The keys to drop, in order; then the objects to make, or to annotate anew where they exist. */
export type SnapshotChanges = Readonly<{ drop: readonly string[]; put: readonly NumberedObject[] }>

// Above the OIDs of PostgreSQL's own objects and of our set-up.
const FIRST_OID = 20_000
const REMEMBERED_OBJECTS = 10_000

const identityOf = ({ create, additions = [] }: ObjectDefinition): string =>
  [create, ...additions.map(({ sql }) => sql)].join(';')

/**
 * Gives out OIDs for all the catalog snapshots of a gateway. No OID ever stands for two definitions, so nothing that is
 * cached by OID can go stale; and a table keeps, after the commit, the OIDs that it had in its transaction.
 */
export class Numbering {
  private next = FIRST_OID
  private readonly recent = new LRUCache<string, number>({ max: REMEMBERED_OBJECTS })

  firstOidOf(definition: ObjectDefinition): number {
    const identity = identityOf(definition)
    const known = this.recent.get(identity)
    if (known !== undefined) return known
    this.recent.set(identity, this.next)
    this.next += definition.oids
    return this.next - definition.oids
  }
}

/** All that an instance should hold, each object after those that it depends on. */
export class CatalogSnapshot {
  static readonly EMPTY = new CatalogSnapshot(new Map())

  private constructor(private readonly objects: ReadonlyMap<string, NumberedObject>) {}

  /**
   * The catalog snapshot of another listing, which is this one if nothing differs. What both hold has the same OIDs.
   */
  following(listing: Listing, numbering: Numbering): CatalogSnapshot {
    const objects = new Map<string, NumberedObject>()
    for (const object of withGuards(listing, objectsOf(listing))) {
      const before = this.objects.get(object.key)
      const firstOid =
        before && identityOf(before) === identityOf(object) ? before.firstOid : numbering.firstOidOf(object)
      const numbered = { ...object, firstOid }
      objects.set(object.key, before && isDeepStrictEqual(before, numbered) ? before : numbered)
    }
    const next = new CatalogSnapshot(objects)
    const { drop, put } = next.changesSince(this)
    return drop.length + put.length > 0 ? next : this
  }

  changesSince(earlier: CatalogSnapshot): SnapshotChanges {
    const gone = [...earlier.objects.values()].filter(({ key, firstOid }) => {
      return this.objects.get(key)?.firstOid !== firstOid
    })
    return {
      drop: gone.map(({ key }) => key).reverse(),
      put: [...this.objects.values()].filter((object) => earlier.objects.get(object.key) !== object),
    }
  }
}
