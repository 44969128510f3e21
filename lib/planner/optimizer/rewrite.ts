import type { Plan } from '../plan/index.js'
import { dropUnusedColumns } from './drop-unused-columns.js'
import { pushFilters } from './push-filters.js'

const REWRITES = [pushFilters, dropUnusedColumns]

/** Join order and the like are left to the engine. These rewrites serve pruning and fallback. */
export function rewrite(plan: Plan): Plan {
  return REWRITES.reduce((current, next) => next(current), plan)
}
