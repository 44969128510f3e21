import { readFile } from 'node:fs/promises'
import { parse } from 'yaml'
import { z } from 'zod'
import { SqlError, toSqlError } from '../../common/errors/index.js'
import { LOGIN_OPTIONS } from '../../session/auth/index.js'
import type { GatewayOptions } from './gateway.js'
import { CACHE, CATALOG, ENGINES, S3 } from './lake-configuration.js'
import { LOG_KEYS } from './logs.js'
import { describeIssues, duration, flag, POLICY, size } from './policy-schema.js'

// What comes from the environment is a string.
const integer = (schema: z.ZodNumber): z.ZodType<number> =>
  z.preprocess((value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value), schema)

const SCHEMA = z.strictObject({
  host: z.string().min(1).optional(),
  port: integer(z.int().min(0).max(65535)).optional(),
  geospatial: flag,
  s3: S3.optional(),
  cache: CACHE.optional(),
  catalogs: z.record(z.string(), CATALOG).optional(),
  engines: ENGINES.optional(),
  log_level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).optional(),
  http_port: integer(z.int().min(0).max(65535)).optional(),
  http_hosts: z.array(z.string().regex(/^[\w.-]+$/, 'must be a host name without a port')).optional(),
  proxy_protocol: flag,
  gateway_id: integer(z.int().min(1).max(127)).optional(),
  memory_limit: size,
  scratch_directory: z.string().min(1).optional(),
  drain_timeout: duration,
  ...LOG_KEYS,
  ...POLICY.shape,
  ...LOGIN_OPTIONS.shape,
})

/** Done to each parsed value, so that what a variable holds is never read as YAML. */
function substitute(_key: unknown, value: unknown): unknown {
  if (typeof value !== 'string') return value
  return value.replace(/\$(\$?)\{(\w+)\}/g, (reference, escaped: string, name: string) => {
    const replacement = escaped ? reference.slice(1) : process.env[name]
    if (replacement === undefined) throw new Error(`the environment variable ${name} is not set`)
    return replacement
  })
}

function reasonOf(error: unknown): string {
  if (error instanceof z.ZodError) return describeIssues(error)
  if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 'no such file'
  // Further lines quote the file, which may hold secrets.
  return toSqlError(error).message.replace(/:?\n.*/s, '')
}

export async function readConfiguration(file: string): Promise<Omit<GatewayOptions, 'warehouse'>> {
  try {
    const document: unknown = parse(await readFile(file, 'utf8'), substitute, { logLevel: 'error' })
    const {
      log_level: logLevel,
      query_log: queryLog,
      http_port: httpPort,
      http_hosts: httpHosts,
      proxy_protocol: proxyProtocol,
      gateway_id: gatewayId,
      memory_limit: memoryLimit,
      scratch_directory: scratchDirectory,
      drain_timeout: drainTimeout,
      ...rest
    } = SCHEMA.parse(document ?? {})
    return {
      ...rest,
      logLevel,
      queryLog,
      httpPort,
      httpHosts,
      proxyProtocol,
      gatewayId,
      memoryLimit,
      scratchDirectory,
      drainTimeout,
    }
  } catch (cause) {
    throw new SqlError('config_file_error', `could not load configuration file "${file}": ${reasonOf(cause)}`, {
      cause,
    })
  }
}
