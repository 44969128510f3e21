import { type PostgresAccess, settingOf } from '../query/index.js'

/** Whether a time stamp without an offset is in UTC, and so can be read without PostgreSQL. */
export const isInUtc = (access: PostgresAccess): boolean => /^(etc\/)?(utc|gmt)$/i.test(settingOf(access, 'timezone'))
