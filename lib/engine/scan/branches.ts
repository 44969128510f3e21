import type { ScanPlan } from '../../lake/table/index.js'
import { type DeletedFrom, selectUndeleted } from './deletes.js'
import { literalSql } from './literals.js'
import { selectFrom, unionAll } from './relation.js'
import type { Staging } from './staging.js'
import { selectSupplied } from './supplied.js'

/** A query for the plan's rows. By the time it is given, all that it reads is on this machine. */
export async function selectRows(plan: ScanPlan, staging: Staging): Promise<string> {
  const { files, fields, matchBy, filter, countedRows, enoughRows } = plan
  const branches: string[] = []
  const whole = files.filter(({ identity }) => !identity)
  const deletedFrom = files.filter((file): file is DeletedFrom => file.identity !== undefined)
  if (whole.length > 0) branches.push(await selectFrom(whole, { fields, matchBy, filter, enoughRows }, staging))
  if (deletedFrom.length > 0) branches.push(await selectUndeleted(deletedFrom, plan, staging))
  if (plan.suppliedRows?.length) branches.push(await selectSupplied(plan, staging))
  if (countedRows > 0) branches.push(`SELECT true FROM range(${countedRows})`)
  if (branches.length > 0) return unionAll(branches)
  return `SELECT ${fields.map(({ type }) => literalSql(null, type)).join(', ') || 'true'} WHERE false`
}
