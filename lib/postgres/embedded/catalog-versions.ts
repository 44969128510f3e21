import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import { type Catalog, extendListing, type Listing } from '../../lake/catalog/index.js'
import { rolesOf } from '../../lake/privileges/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import { CatalogSnapshot, Numbering } from './catalog-snapshot.js'
import type { Analysis, Caller } from './embedded-postgres.js'
import { PlanCache } from './plan-cache.js'

const MAX_DERIVED = 64
const SHARED_PLANS = 1000
const DERIVED_PLANS = 50

export type RoleAttributes = Readonly<{ superuser: boolean }>

/** One state of the embedded PostgreSQL's catalog, and what is known to hold in that state. */
type CatalogVersion = Readonly<{
  snapshot: CatalogSnapshot
  plans: PlanCache
  roles: Map<string, RoleAttributes>
  /** The roles that have been found to have a query's privileges. */
  permitted: WeakMap<Analysis, Set<string>>
}>

/** The version that most statements share, and those derived from it for the statements that see something else. */
export class CatalogVersions {
  shared = versionOf(CatalogSnapshot.EMPTY, SHARED_PLANS)
  private listing: Listing | undefined
  private readonly derived = new LRUCache<Listing, CatalogVersion>({ max: MAX_DERIVED })
  private systemTables: readonly TableDefinition[] = []
  private readonly numbering = new Numbering()

  constructor(private readonly warehouse: Catalog) {}

  defineSystemTables(tables: readonly TableDefinition[]): void {
    this.systemTables = tables
    this.listing = undefined
    this.derived.clear()
  }

  /** PostgreSQL knows roles by name, and a name may since have passed to another role. */
  async for({ catalog, heldRoles = [] }: Caller): Promise<CatalogVersion> {
    for (const { name, id } of heldRoles) {
      if (rolesOf(await catalog.list()).named(name)?.id === id) continue
      throw new SqlError('insufficient_privilege', `permission denied: role "${name}" has been dropped or renamed`)
    }
    return this.of(catalog)
  }

  async of(catalog: Catalog): Promise<CatalogVersion> {
    const common = await this.warehouse.list()
    if (common !== this.listing) {
      this.shared = this.derive(common, SHARED_PLANS)
      this.listing = common
    }
    const listing = catalog === this.warehouse ? common : await catalog.list()
    if (listing === this.listing) return this.shared
    const version = this.derived.get(listing) ?? this.derive(listing, DERIVED_PLANS)
    this.derived.set(listing, version)
    return version
  }

  private derive(listing: Listing, maxPlans: number): CatalogVersion {
    const snapshot = this.shared.snapshot.following(extendListing(listing, this.systemTables), this.numbering)
    return snapshot === this.shared.snapshot ? this.shared : versionOf(snapshot, maxPlans)
  }
}

function versionOf(snapshot: CatalogSnapshot, maxPlans: number): CatalogVersion {
  return { snapshot, plans: new PlanCache(maxPlans), roles: new Map(), permitted: new WeakMap() }
}
