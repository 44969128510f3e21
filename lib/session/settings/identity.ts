// Who a session acts as is kept among its settings, so that it is rolled back with them.

import { SqlError } from '../../common/errors/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'

export type Login = Readonly<{ user: string; superuser: boolean; id?: number }>

export type Identity = Readonly<{ session_authorization: string; role: string; is_superuser: string }>

export const IDENTITY_SETTINGS: readonly string[] = ['session_authorization', 'role', 'is_superuser']

export function identityOf({ user, superuser }: Login, role = 'none'): Identity {
  return { session_authorization: user, role, is_superuser: superuser ? 'on' : 'off' }
}

async function mustFindRole(name: string, catalog: Catalog, postgres: EmbeddedPostgres): Promise<Login> {
  const role = await postgres.findRole(name, catalog)
  if (!role) throw new SqlError('invalid_parameter_value', `role "${name}" does not exist`)
  return { user: name, superuser: role.superuser }
}

const GROUPS = `
  select rolname from pg_catalog.pg_roles
  where rolname <> $1::pg_catalog.name and pg_catalog.pg_has_role($1::pg_catalog.name, oid, 'MEMBER')`

/** The roles that the user is a member of. A superuser passes for a member of all, and is counted in none. */
export async function groupsOf(
  { user, superuser }: Login,
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<string[]> {
  return superuser ? [] : lookUp(GROUPS, [user], postgres, caller)
}

export async function switchUser(
  name: string,
  login: Login,
  catalog: Catalog,
  postgres: EmbeddedPostgres,
): Promise<Identity> {
  const target = await mustFindRole(name, catalog, postgres)
  if (name === login.user || (await postgres.findRole(login.user, catalog))?.superuser) return identityOf(target)
  throw new SqlError('insufficient_privilege', `permission denied to set session authorization "${name}"`)
}

export async function switchRole(name: string, caller: Caller, postgres: EmbeddedPostgres): Promise<Identity> {
  const user = await mustFindRole(caller.context.user, caller.catalog, postgres)
  if (name === 'none') return identityOf(user)
  const { superuser } = await mustFindRole(name, caller.catalog, postgres)
  if (user.superuser || name === user.user || (await mayBecome(name, caller, postgres))) {
    return identityOf({ ...user, superuser }, name)
  }
  throw new SqlError('insufficient_privilege', `permission denied to set role "${name}"`)
}

async function mayBecome(role: string, caller: Caller, postgres: EmbeddedPostgres): Promise<boolean> {
  const sql = "select pg_catalog.pg_has_role($1::pg_catalog.name, $2::pg_catalog.name, 'SET')"
  const { user } = caller.context
  // The current role may be gone, and has no say.
  const heldRoles = caller.heldRoles?.filter(({ name }) => name === user)
  const asUser = { ...caller, heldRoles, context: { ...caller.context, role: user } }
  const [allowed] = await lookUp(sql, [user, role], postgres, asUser)
  return allowed === 't'
}
