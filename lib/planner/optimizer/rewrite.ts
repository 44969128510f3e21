import type { Plan } from '../plan/index.js'
import { dropUnusedColumns } from './drop-unused-columns.js'
import { markEarlyStops } from './early-stops.js'
import { pushFilters } from './push-filters.js'
import { skipUnread } from './skip-unread.js'

const REWRITES = [skipUnread, pushFilters, dropUnusedColumns, markEarlyStops]

/** Join order and the like are left to the engine. These rewrites serve pruning and fallback, or keep to what PostgreSQL reads. */
export function rewrite(plan: Plan): Plan {
  return REWRITES.reduce((current, next) => next(current), plan)
}
