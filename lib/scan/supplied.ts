import type { ScanPlan } from '../table/index.js'
import { Projection } from './projection.js'
import type { Staging } from './staging.js'

/** A query for the rows that a plan carries with it. */
export async function selectSupplied({ fields, suppliedRows = [] }: ScanPlan, staging: Staging): Promise<string> {
  const types = fields.map(({ type }) => type)
  const table = await staging.load(types, [suppliedRows])
  const projection = new Projection({ matchBy: 'name', location: '', constant: () => undefined })
  return `SELECT ${fields.map((field, i) => projection.column(field, [field], () => `c${i}`))} FROM ${table}`
}
