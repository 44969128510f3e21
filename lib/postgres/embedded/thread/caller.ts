import { serialize } from 'pg-protocol'
import { identifier, type SessionContext } from '../../../common/types/index.js'
import type { Setting } from '../embedded-postgres.js'
import { DEFAULT_SEARCH_PATH, EFFECTIVE_SETTINGS, effectiveSettings } from '../settings.js'
import { ADMINISTRATOR, BACKEND_PID, SHOWN_SETTINGS } from '../setup.js'
import { functionCall } from './frames.js'
import type { Postgres } from './postgres.js'

/** PostgreSQL's own `set_config`. */
const SET_CONFIG_OID = 2078

type Pair = readonly [name: string, value: string]

export function setLocally(settings: readonly Pair[]): Buffer[] {
  return settings.map(([name, value]) => functionCall(SET_CONFIG_OID, [name, value, 'true']))
}

/** PostgreSQL will not take back its own name for an offset that has seconds, only the interval that it came from. */
function settable([name, value]: Pair): Pair {
  const offset = name === 'timezone' && /^<([+-]\d+:\d\d:\d\d)>[+-]\d+:\d\d:(?!00)\d\d$/.exec(value)?.[1]
  return [name, offset ? `interval '${offset}'` : value]
}

/** Gives the instance the session's clock, settings and role, in a transaction whose rollback takes them away. */
export function becomeCaller(postgres: Postgres, context: SessionContext, extra: readonly Pair[] = []): void {
  const { settings, user, role } = context
  const shown = Object.entries(settings).filter(([name]) => !EFFECTIVE_SETTINGS.includes(name))
  const messages = setLocally([
    [SHOWN_SETTINGS, JSON.stringify(Object.fromEntries(shown))],
    [BACKEND_PID, String(context.backendPid)],
    ['search_path', DEFAULT_SEARCH_PATH],
    ...effectiveSettings(settings).map(settable),
    ...extra,
  ])
  if (user !== ADMINISTRATOR) messages.push(serialize.query(`set local session authorization ${identifier(user)}`))
  if (role !== user) messages.push(serialize.query(`set local role ${identifier(role)}`))
  postgres.useCurrencyOf(settings.lc_monetary)
  postgres.begin(context.transactionStart)
  postgres.send(messages)
}

export function readDefaults(postgres: Postgres): Setting[] {
  return postgres
    .run('set local search_path to default; select name, current_setting(name), short_desc from pg_settings')
    .map(([name, value, description]) => ({ name: name ?? '', value: value ?? '', description: description ?? '' }))
}

export function checkSetting(postgres: Postgres, name: string, value: string, context: SessionContext): string {
  becomeCaller(postgres, context)
  const [row] = postgres.query('select pg_catalog.set_config($1, $2, true)', [name, value])
  postgres.rollback()
  return row?.[0] ?? ''
}
