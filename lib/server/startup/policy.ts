import type { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import { parseDuration, parseSize } from '../../common/limits/index.js'
import { DEFAULT_POOL, type PoolRules, type Quotas, type Rules } from '../../executor/admission/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import type { Limits } from '../../session/backend/index.js'
import type { SessionPolicy } from '../../session/connection/index.js'
import { gatewayValues, poolValues } from '../../session/settings/index.js'
import { describeIssues, POLICY, type POOL, type PolicyOptions, type QUOTAS } from './policy-schema.js'

type Amount = string | number | undefined

export const millisOf = (time: Amount): number | undefined => parseDuration(String(time))
const bytesOf = (given: Amount, whole: number): number | undefined => parseSize(String(given), whole)

const invalid = (message: string): SqlError => new SqlError('config_file_error', message)

function quotasOf({ users = {}, groups = {} }: z.infer<typeof QUOTAS> = {}): Quotas {
  const numbers = (byRole: object): Map<string, number> =>
    new Map(Object.entries(byRole).map(([role, quota]) => [role, Number(quota)]))
  return { users: numbers(users), groups: numbers(groups) }
}

function poolOf(name: string, pool: z.infer<typeof POOL>, memory: number): Omit<PoolRules, 'options'> {
  const rules = {
    maxRunning: Number(pool.max_running ?? Infinity),
    maxQueued: Number(pool.max_queued ?? Infinity),
    queueTimeout: millisOf(pool.queue_timeout ?? '60s') || Infinity,
    maxMemory: bytesOf(pool.max_memory, memory) || Infinity,
    minQueryMemory: bytesOf(pool.min_query_memory, memory) ?? 0,
    maxQueryMemory: bytesOf(pool.max_query_memory, memory) || Infinity,
    roles: pool.roles,
    quotas: quotasOf(pool.quotas),
  }
  if (rules.minQueryMemory <= Math.min(rules.maxQueryMemory, rules.maxMemory)) return rules
  throw invalid(`pools.${name}: min_query_memory must not exceed max_query_memory or max_memory`)
}

function limitsOf(limits: PolicyOptions['limits'] = {}): Limits {
  return {
    maxConnections: Number(limits.max_connections ?? 2000),
    loginTimeout: millisOf(limits.login_timeout) || 60_000,
    maxStatementSize: bytesOf(limits.max_statement_size, 2 ** 26) || 2 ** 25,
    maxPreparedStatements: Number(limits.max_prepared_statements ?? 10_000),
    maxPortals: Number(limits.max_portals ?? 1000),
  }
}

/** Checks everything before anything takes effect. `memory` is what all queries share, and what 100% stands for. */
export async function readPolicy(
  given: PolicyOptions,
  memory: number,
  postgres: EmbeddedPostgres,
): Promise<SessionPolicy & Readonly<{ rules: Rules }>> {
  const { data, error } = POLICY.safeParse(given)
  if (error) throw invalid(describeIssues(error))
  const { options, initial } = await gatewayValues(data.options ?? {}, postgres)
  const pools = new Map<string, PoolRules>()
  for (const [name, pool] of Object.entries({ [DEFAULT_POOL]: {}, ...data.pools } as typeof data.pools & object)) {
    const own = await poolValues(pool?.options ?? {}, options, postgres)
    pools.set(name.toLowerCase(), { ...poolOf(name, pool ?? {}, memory), options: own })
  }
  const placement = (data.placement ?? []).map(({ role, pool }) => ({ role, pool: pool.toLowerCase() }))
  const unknown = [...placement.map(({ pool }) => pool), initial.request_pool].find((name) => name && !pools.has(name))
  if (unknown) throw invalid(`pool "${unknown}" does not exist`)
  return { initial, limits: limitsOf(data.limits), rules: { pools, placement, quotas: quotasOf(data.quotas) } }
}
