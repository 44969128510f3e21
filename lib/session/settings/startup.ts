import { SqlError } from '../../common/errors/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { checkValue } from './check.js'
import { IDENTITY_SETTINGS } from './identity.js'
import { OPTIONS } from './options.js'
import { changed, type SettingValues } from './settings.js'

type ConfiguredOptions = Readonly<Record<string, string | number | boolean>>

/** Checks the settings of a configuration. */
async function checked(configured: ConfiguredOptions, postgres: EmbeddedPostgres): Promise<SettingValues> {
  let settings = changed({}, {})
  const user = FIRST_ROLE.name
  for (const [given, value] of Object.entries(configured)) {
    const name = given.toLowerCase()
    if (IDENTITY_SETTINGS.includes(name) || /^transaction_(isolation|read_only|deferrable)$/.test(name)) {
      throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be set for all sessions`)
    }
    const context = { backendPid: 0, user, role: user, settings, transactionStart: 0, statementStart: 0 }
    settings = changed(settings, { [name]: await checkValue(name, String(value), context, postgres) })
  }
  return settings
}

const belongsToPool = (name: string): boolean => OPTIONS.has(name) && name !== 'request_pool'

/**
 * Splits what the configuration gives all sessions. `options` has every query option, and a pool's own go over it.
 * `initial` is the rest, which a session starts with.
 */
export async function gatewayValues(
  configured: ConfiguredOptions,
  postgres: EmbeddedPostgres,
): Promise<Readonly<{ options: SettingValues; initial: SettingValues }>> {
  const entries = Object.entries(await checked(configured, postgres))
  const defaults = [...OPTIONS].map(([name, option]) => [name, option.default])
  return {
    options: changed({}, Object.fromEntries([...defaults, ...entries.filter(([name]) => belongsToPool(name))])),
    initial: changed({}, Object.fromEntries(entries.filter(([name]) => !belongsToPool(name)))),
  }
}

export async function poolValues(
  configured: ConfiguredOptions,
  beneath: SettingValues,
  postgres: EmbeddedPostgres,
): Promise<SettingValues> {
  const misfit = Object.keys(configured).find((name) => !belongsToPool(name.toLowerCase()))
  if (misfit) throw new SqlError('cant_change_runtime_param', `parameter "${misfit}" cannot be set for a pool`)
  return changed(beneath, await checked(configured, postgres))
}

/** The settings that a startup packet asks for, in the order in which PostgreSQL applies them. */
export function requestedSettings(parameters: ReadonlyMap<string, string>): [string, string][] {
  if (!/^(false|off|no|0)$/i.test(parameters.get('replication') ?? 'off')) {
    throw new SqlError('feature_not_supported', 'replication connections are not supported')
  }
  const named = [...parameters].filter(([name]) => !['user', 'database', 'options', 'replication'].includes(name))
  return [...parseOptions(parameters.get('options') ?? ''), ...named]
}

/** Reads `-c name=value` and `--name=value`. A backslash protects the character after it. */
function parseOptions(options: string): [string, string][] {
  const words = (options.match(/(?:\\.|[^\s\\])+/gs) ?? []).map((word) => word.replace(/\\(.)/gs, '$1'))
  const settings: [string, string][] = []
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (!/^-[c-]/.test(word)) {
      throw new SqlError('syntax_error', `invalid command-line argument for server process: ${word}`)
    }
    const assignment = word === '-c' ? (words.shift() ?? '') : word.slice(2)
    const equals = assignment.indexOf('=')
    if (equals < 0) throw new SqlError('syntax_error', `-c ${assignment} requires a value`)
    settings.push([assignment.slice(0, equals).replaceAll('-', '_'), assignment.slice(equals + 1)])
  }
  return settings
}
