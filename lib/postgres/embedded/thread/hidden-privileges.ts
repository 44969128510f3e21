// A past version or a metadata table has no privileges of its own, but those of the table that it stands for.

import { SqlError } from '../../../common/errors/index.js'
import type { TableDefinition } from '../../../lake/table/index.js'
import type { Permission } from '../../analyzer/index.js'
import type { Needs } from '../requests.js'
import type { Objects } from './objects.js'
import type { Postgres } from './postgres.js'

const WHOLE_ROW = 0

const STANDING = `
  select has_table_privilege(r.oid, c.oid, 'select'),
    relrowsecurity and not (rolsuper or rolbypassrls or (pg_has_role(r.oid, relowner, 'usage') and not relforcerowsecurity))
      and not (select relrowsecurity from pg_class where oid = $3)
  from pg_class c, pg_roles r where c.oid = $1 and rolname = $2`

/** Puts the real table in the place of each hidden one, and refuses what no grant on its columns can allow. */
export function onRealTables(postgres: Postgres, objects: Objects, needs: Needs, role: string): Needs {
  const permissions = needs.permissions.map((permission): Permission => {
    const hidden = objects.shadowWithOid(permission.relation)?.table
    if (!hidden?.standsFor) return permission
    const { as, name } = hidden.standsFor
    const denied = (detail?: string): SqlError =>
      new SqlError('insufficient_privilege', `permission denied for table ${name}`, { detail })
    const real = objects.shadowNamed(hidden.standsFor)
    if (!real) throw denied()
    const [wholeTable, lacksPolicies] =
      postgres.query(STANDING, [String(real.oid), role, String(permission.relation)])[0] ?? []
    // A metadata table tells of every row, and so would a past version whose columns do not fit the policies.
    if (lacksPolicies !== 'f') throw denied('Row security applies to the table.')
    const columns = as === 'metadata' ? [WHOLE_ROW] : currentNumbers(permission.columns, hidden, real.table)
    // Zero is also what a column that has since been dropped comes to.
    if (as === 'version' && columns.includes(0) && wholeTable !== 't') throw denied()
    return { ...permission, relation: real.oid, columns }
  })
  return { ...needs, permissions }
}

/** Columns are followed by field id, through renames. */
function currentNumbers(numbers: readonly number[], past: TableDefinition, current: TableDefinition): number[] {
  return past.columns.flatMap((_, i) => {
    if (!numbers.includes(WHOLE_ROW) && !numbers.includes(i + 1)) return []
    return (current.fieldIds?.indexOf(past.fieldIds?.[i] ?? Number.NaN) ?? -1) + 1
  })
}
