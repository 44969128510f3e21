import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import type { Listing } from '../../lake/catalog/index.js'
import { draftsOf } from './catalog-objects.js'
import { withGuards } from './guards.js'
import type { Draft, Recipe } from './object-definition.js'

/** Every copy numbers the object's parts from `firstOid`, so that all agree on OIDs whatever their history. */
export type MirrorObject = Draft & Readonly<{ firstOid: number }>

/** The keys to drop, in order; then the objects to make, or to annotate anew where they exist. */
export type Changes = Readonly<{ drop: readonly string[]; put: readonly MirrorObject[] }>

// Above the OIDs of PostgreSQL's own objects and of our set-up.
const FIRST_OID = 20_000
const REMEMBERED_OBJECTS = 10_000

const identityOf = ({ create, additions = [] }: Recipe): string =>
  [create, ...additions.map(({ sql }) => sql)].join(';')

/**
 * Gives out OIDs for all the blueprints of a mirror. No OID ever stands for two definitions, so nothing that is cached
 * by OID can go stale; and a table keeps, after the commit, the OIDs that it had in its transaction.
 */
export class Numbering {
  private next = FIRST_OID
  private readonly recent = new LRUCache<string, number>({ max: REMEMBERED_OBJECTS })

  firstOidOf(recipe: Recipe): number {
    const identity = identityOf(recipe)
    const known = this.recent.get(identity)
    if (known !== undefined) return known
    this.recent.set(identity, this.next)
    this.next += recipe.oids
    return this.next - recipe.oids
  }
}

/** All that a copy should hold, each object after those that it depends on. */
export class Blueprint {
  static readonly EMPTY = new Blueprint(new Map())

  private constructor(private readonly objects: ReadonlyMap<string, MirrorObject>) {}

  /** The blueprint of another listing, which is this one if nothing differs. What both hold has the same OIDs. */
  following(listing: Listing, numbering: Numbering): Blueprint {
    const objects = new Map<string, MirrorObject>()
    for (const draft of withGuards(listing, draftsOf(listing))) {
      const before = this.objects.get(draft.key)
      const firstOid =
        before && identityOf(before) === identityOf(draft) ? before.firstOid : numbering.firstOidOf(draft)
      const object = { ...draft, firstOid }
      objects.set(draft.key, before && isDeepStrictEqual(before, object) ? before : object)
    }
    const next = new Blueprint(objects)
    const { drop, put } = next.changesSince(this)
    return drop.length + put.length > 0 ? next : this
  }

  changesSince(earlier: Blueprint): Changes {
    const gone = [...earlier.objects.values()].filter(({ key, firstOid }) => {
      return this.objects.get(key)?.firstOid !== firstOid
    })
    return {
      drop: gone.map(({ key }) => key).reverse(),
      put: [...this.objects.values()].filter((object) => earlier.objects.get(object.key) !== object),
    }
  }
}
