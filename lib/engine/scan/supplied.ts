import fs from 'node:fs/promises'
import { deserialize } from 'node:v8'
import type { ScanPlan } from '../../lake/table/index.js'
import { FileProjection } from './projection.js'
import type { Staging } from './staging.js'

/** A query for the rows that a plan carries with it. */
export async function selectSupplied(plan: ScanPlan, staging: Staging): Promise<string> {
  const { fields } = plan
  const types = fields.map(({ type }) => type)
  const table = await staging.load(types, batchesOf(plan))
  const projection = new FileProjection({ matchBy: 'name', location: '', constant: () => undefined })
  return `SELECT ${fields.map((field, i) => projection.column(field, [field], () => `c${i}`))} FROM ${table}`
}

async function* batchesOf(plan: ScanPlan): AsyncGenerator<NonNullable<ScanPlan['suppliedRows']>> {
  yield plan.suppliedRows ?? []
  for (const file of plan.suppliedFiles ?? []) yield deserialize(await fs.readFile(file))
}
