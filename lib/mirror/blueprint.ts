import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import type { Listing } from '../catalog/index.js'
import type { Diagnostic } from '../errors/index.js'
import { isSameTable, type TableDefinition } from '../table/index.js'
import { hiddenTwinRecipe } from './hidden-twin.js'
import { identifier, qualified } from './quote.js'
import { type Recipe, twinRecipe } from './twin.js'

type Draft = Recipe &
  Readonly<{
    key: string
    /** Present on twins. */
    table?: TableDefinition
    /** Why the table cannot be read. Its twin then has no columns. */
    error?: Diagnostic
  }>

/** Every copy numbers the object's parts from `firstOid`, so that all agree on OIDs whatever their history. */
export type MirrorObject = Draft & Readonly<{ firstOid: number }>

/** The keys to drop, in order; then the objects to make, or to annotate anew where they exist. */
export type Changes = Readonly<{ drop: readonly string[]; put: readonly MirrorObject[] }>

// Above the OIDs of PostgreSQL's own objects and of our set-up.
const FIRST_OID = 20_000
const REMEMBERED_OBJECTS = 10_000

const isHidden = ({ standsFor }: TableDefinition): boolean => standsFor !== undefined
const isReserved = (schema: string): boolean => schema.startsWith('pg_') || schema === 'information_schema'

/**
 * Gives out OIDs for all the blueprints of a mirror. No OID ever stands for two definitions, so nothing that is cached
 * by OID can go stale; and a table keeps, after the commit, the OIDs that it had in its transaction.
 */
export class Numbering {
  private next = FIRST_OID
  private readonly recent = new LRUCache<string, number>({ max: REMEMBERED_OBJECTS })

  firstOidOf({ create, oids }: Recipe): number {
    const known = this.recent.get(create)
    if (known !== undefined) return known
    this.recent.set(create, this.next)
    this.next += oids
    return this.next - oids
  }
}

/** All that a copy should hold, each object after those that it depends on. */
export class Blueprint {
  static readonly EMPTY = new Blueprint(new Map())

  private constructor(private readonly objects: ReadonlyMap<string, MirrorObject>) {}

  /** The blueprint of another listing, which is this one if nothing differs. What both hold has the same OIDs. */
  following(listing: Listing, numbering: Numbering): Blueprint {
    const objects = new Map<string, MirrorObject>()
    for (const draft of draftsOf(listing)) {
      const before = this.objects.get(draft.key)
      const firstOid = before?.create === draft.create ? before.firstOid : numbering.firstOidOf(draft)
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

function draftsOf({ schemas, tables, unreadable }: Listing): Draft[] {
  const twins = [
    ...tables.map((table) => ({ table })),
    ...unreadable.map(({ schema, name, error }) => ({ table: { schema, name, columns: [] }, error: error.diagnostic })),
  ].filter(({ table }) => !isReserved(table.schema))
  const taken = new Set(twins.map(({ table }) => qualified(table)))
  const real = twins
    .filter(({ table }) => !isHidden(table))
    .map((twin) => ({ key: `table ${qualified(twin.table)}`, ...twin, ...twinRecipe(twin.table, taken) }))
  const hidden = tables.filter(isHidden).map((table) => {
    const original = real.find((twin) => table.standsFor && isSameTable(twin.table, table.standsFor))
    return { key: `table ${qualified(table)}`, table, ...hiddenTwinRecipe(table, original, taken) }
  })
  return [
    ...schemas.filter((schema) => schema !== 'public' && !isReserved(schema)).map(schemaDraft),
    ...real,
    ...hidden,
  ]
}

function schemaDraft(name: string): Draft {
  const key = `schema ${identifier(name)}`
  return { key, create: `create ${key}`, annotate: '', drop: `drop ${key}`, oids: 1 }
}
