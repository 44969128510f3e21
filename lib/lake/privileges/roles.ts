import type { Listing, WritableCatalog } from '../catalog/index.js'
import { BUILT_IN, PUBLIC, ROLES, type RoleEntry } from '../metastore/index.js'

export type Role = RoleEntry & Readonly<{ name: string }>

/** The role that every warehouse has, as it is until it is altered. */
export const FIRST_ROLE: Role = {
  name: 'postgres',
  id: BUILT_IN.administrator,
  superuser: true,
  inherit: true,
  createRole: true,
  createDatabase: true,
  login: true,
  replication: true,
  bypassRowSecurity: true,
  connectionLimit: -1,
  memberOf: [],
}

/** The roles of a warehouse at one moment, without PostgreSQL's predefined ones. */
export class Roles {
  readonly #byName = new Map([[FIRST_ROLE.name, FIRST_ROLE]])
  readonly #byId: ReadonlyMap<number, Role>

  constructor(entries: Iterable<readonly [string, RoleEntry]>) {
    for (const [name, entry] of entries) this.#byName.set(name, { ...entry, name })
    this.#byId = new Map(this.all.map((role) => [role.id, role]))
  }

  get all(): Role[] {
    return [...this.#byName.values()]
  }

  named(name: string): Role | undefined {
    return this.#byName.get(name)
  }

  /** One gateway can drop a role while another grants it something. */
  exists(id: number): boolean {
    return id <= LAST_PREDEFINED_ID || this.#byId.has(id)
  }

  /** The ids of the roles whose privileges this one has, its own and PUBLIC among them. */
  inheritedBy(role: Role): Set<number> {
    const ids = new Set([PUBLIC, role.id])
    for (const id of ids) {
      if (id === BUILT_IN.administrator) ids.add(BUILT_IN.databaseOwner)
      for (const { role: parent, inherit } of this.#byId.get(id)?.memberOf ?? []) {
        if (inherit && this.exists(parent)) ids.add(parent)
      }
    }
    return ids
  }
}

const LAST_PREDEFINED_ID = 16_383
const known = new WeakMap<object, Roles>()

export function rolesOf(listing: Listing): Roles {
  const entries = ROLES.entries(listing)
  const roles = known.get(entries) ?? new Roles(entries)
  known.set(entries, roles)
  return roles
}

/** Has what another gateway has just committed, which the usual listing may lack for a moment. */
export function newestListing(catalog: WritableCatalog): Promise<Listing> {
  return catalog.begin({ repeatableRead: true }).list()
}
