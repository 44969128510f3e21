// The part of the configuration that says who may use how much. A reload replaces all of it.
import { z } from 'zod'
import { parseDuration, parseSize } from '../../common/limits/index.js'

// What comes from the environment is a string.
const amount = (isValid: (text: string) => boolean, expected: string): z.ZodOptional<z.ZodType<string | number>> =>
  z
    .custom<string | number>((value) => /^(string|number)$/.test(typeof value) && isValid(String(value)), expected)
    .optional()

const count = amount((text) => /^\d{1,9}$/.test(text), 'expected a whole number, zero or more')
const positive = amount((text) => /^[1-9]\d{0,8}$/.test(text), 'expected a whole number, one or more')
export const flag = z.union([z.boolean(), z.stringbool()]).optional()
export const size = amount((text) => parseSize(text, 1) !== undefined, 'expected a size, such as 512m, 3g or 25%')
export const duration = amount((text) => parseDuration(text) !== undefined, 'expected a time, such as 500ms or 30s')

const OPTIONS = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()], 'expected a single value'))
const BY_ROLE = z.record(z.string(), count.unwrap()).optional()
export const QUOTAS = z.strictObject({ users: BY_ROLE, groups: BY_ROLE })

export const POOL = z.strictObject({
  max_running: count,
  max_queued: count,
  queue_timeout: duration,
  max_memory: size,
  min_query_memory: size,
  max_query_memory: size,
  roles: z.array(z.string()).optional(),
  quotas: QUOTAS.optional(),
  options: OPTIONS.optional(),
})

export const POLICY = z.object({
  options: OPTIONS.optional(),
  pools: z.record(z.string().min(1), POOL.nullable()).optional(),
  placement: z.array(z.strictObject({ role: z.string(), pool: z.string() })).optional(),
  quotas: QUOTAS.optional(),
  limits: z
    .strictObject({
      max_connections: positive,
      login_timeout: duration,
      max_statement_size: size,
      max_prepared_statements: positive,
      max_portals: positive,
    })
    .optional(),
})

/** Spelt as in the configuration file. */
export type PolicyOptions = Readonly<z.infer<typeof POLICY>>

export function describeIssues({ issues }: z.ZodError): string {
  return issues.map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message)).join('; ')
}
