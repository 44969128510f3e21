// Nothing enforces a primary key, so a query that relies on one must fail where the rows break it.
import { SQLSTATE } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { TableUse } from '../analyzer/index.js'
import { literal, qualified } from './quote.js'

/** The plans that call it run as the user, so it is not among the private functions. A user's own SQL may not name it. */
export const KEYS_SETUP = `
  create function pg_catalog.lakewire_check_group(varies boolean, message text) returns boolean language plpgsql as $$ begin
    if varies then raise using errcode = '${SQLSTATE.cardinality_violation}', message = message; end if;
    return true;
  end $$`

/** For a filled shadow table. PostgreSQL runs the query's own text over it, so all the rows of each key must agree. */
export function keyChecksOf({ table, ungrouped }: TableUse): string[] {
  return ungrouped.map(
    ({ key, column, message }) => `
      select pg_catalog.lakewire_check_group(true, ${literal(message)}) from ${qualified(table)} t
      group by ${key.map((name) => `t.${identifier(name)}`)}
      having count(distinct row(t.${column === undefined ? '*' : identifier(column)})::text) > 1`,
  )
}
