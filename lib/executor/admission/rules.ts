import { SqlError } from '../../common/errors/index.js'

export const DEFAULT_POOL = 'default'
const WILDCARD = '*'

/** Whose query it is. `groups` are the roles that the user is a member of, directly or not. */
export type Principal = Readonly<{ user: string; id?: number; superuser: boolean; groups: readonly string[] }>

/** Limits on one user's queued and running queries together. The user `*` is the wildcard. */
export type Quotas = Readonly<{ users: ReadonlyMap<string, number>; groups: ReadonlyMap<string, number> }>

/** Sizes are in bytes and times in milliseconds. Infinity is no limit. */
export type PoolRules = Readonly<{
  maxRunning: number
  maxQueued: number
  queueTimeout: number
  maxMemory: number
  minQueryMemory: number
  maxQueryMemory: number
  /** Absent when anyone may use the pool. */
  roles?: readonly string[]
  quotas: Quotas
  /** Checked values by lower-case name, with those of the gateway's configuration beneath them. */
  options: Readonly<Record<string, string>>
}>

export type Rules = Readonly<{
  /** By lower-case name. Always has the default pool. */
  pools: ReadonlyMap<string, PoolRules>
  /** The first rule that names the user or one of their groups is taken. */
  placement: readonly Readonly<{ role: string; pool: string }>[]
  quotas: Quotas
}>

const actsAs = ({ user, groups }: Principal, role: string): boolean => role === user || groups.includes(role)

/** `requested` is empty when the session asks for no pool. */
export function placeIn({ placement }: Rules, principal: Principal, requested: string): string {
  return requested || (placement.find(({ role }) => actsAs(principal, role))?.pool ?? DEFAULT_POOL)
}

/** Fails unless the pool exists and is open to the user. */
export function usablePool({ pools }: Rules, name: string, principal: Principal): PoolRules {
  const pool = pools.get(name)
  if (!pool) {
    const hint = `Available values: ${[...pools.keys()].join(', ')}.`
    throw new SqlError('invalid_parameter_value', `pool "${name}" does not exist`, { hint })
  }
  if (principal.superuser || (pool.roles?.some((role) => actsAs(principal, role)) ?? true)) return pool
  throw new SqlError('insufficient_privilege', `permission denied for pool "${name}"`)
}

/** The user's own rule, or else the most generous of their groups', or else the wildcard's. */
export function quotaOf({ users, groups }: Quotas, principal: Principal): number {
  const ofGroups = principal.groups.flatMap((group) => groups.get(group) ?? [])
  return users.get(principal.user) ?? (ofGroups.length > 0 ? Math.max(...ofGroups) : users.get(WILDCARD)) ?? Infinity
}
