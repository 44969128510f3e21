import { TYPES } from '../../types/index.js'
import { castSql, textSql, type Value } from '../value.js'
import type { CallContext } from './translation.js'

const UTC = /^(Etc\/)?(UTC|UCT|GMT0?|Zulu|Universal|Greenwich)$/i

// PostgreSQL and ICU read abbreviations and POSIX offsets differently, but agree on the names of places.
const PLACE = /^(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)\/[A-Za-z_/-]+$/

function converted(sql: string, zone: string, make: string): string | undefined {
  // ICU takes a hundred times longer than this change of type.
  if (UTC.test(zone)) return `coalesce(${make}(epoch_us(${sql})), ${sql})`
  return PLACE.test(zone) ? `timezone(${textSql(zone)}, ${sql})` : undefined
}

/** The timestamp that a timestamptz shows in a zone. */
export const toLocal = (sql: string, zone: string): string | undefined => converted(sql, zone, 'make_timestamp')

export const fromLocal = (sql: string, zone: string): string | undefined => converted(sql, zone, 'make_timestamptz')

/** A date, timestamp or timestamptz as the last of these. */
export function instantOf({ sql, type }: Value, call: CallContext): string | undefined {
  return type.name === 'timestamptz' ? sql : fromLocal(castSql(sql, TYPES.timestamp), call.setting('timezone'))
}
