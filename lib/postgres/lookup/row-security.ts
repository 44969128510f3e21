import { SqlError } from '../../common/errors/index.js'
import type { Caller, EmbeddedPostgres } from '../embedded/index.js'
import { lookUp } from './look-up.js'

const IS_ACTIVE = 'select pg_catalog.row_security_active($1::pg_catalog.text)'

/** For a command that has to reach every row of a table, whose name is given in SQL. */
export async function refuseUnderRowSecurity(
  command: string,
  table: string,
  postgres: EmbeddedPostgres,
  caller: Caller,
  hint?: string,
): Promise<void> {
  if ((await postgres.findRole(caller.context.role, caller.catalog))?.superuser) return
  const [isActive] = await lookUp(IS_ACTIVE, [table], postgres, caller)
  if (isActive === 'f') return
  throw new SqlError('feature_not_supported', `${command} not supported with row-level security`, { hint })
}
