import fs from 'node:fs'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startConfigured } from '../../scripts/harness/gateway.js'
import { ROOT } from '../../scripts/harness/install.js'

/** Runs until it is cancelled. */
export const ENDLESS =
  'select count(*) from orders a, orders b, orders c, orders d where a.id + b.id + c.id + d.id = 3 * a.quantity'

export const SHORT = 'select status, count(*), sum(quantity) from orders group by 1 order by 1'

export function serveSample(configuration) {
  const warehouse = scratchFolder('sample')
  fs.cpSync(path.join(ROOT, 'fixtures/sample'), warehouse, { recursive: true })
  return startConfigured(warehouse, { options: { query_cache: 'off' }, ...configuration })
}
