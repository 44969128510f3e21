import { Registry } from 'prom-client'
import type { Router } from '../http/index.js'
import { addReadings, type MetricSources } from './readings.js'
import { countStatements } from './statements.js'

/** No label holds anything that a client chooses, so the number of series is bounded by the configuration. */
export function addMetricsRoute(router: Router, sources: MetricSources): void {
  const registry = new Registry()
  countStatements(registry, sources.activity)
  addReadings(registry, sources)
  router.add('GET', '/metrics', async () => ({
    headers: { 'content-type': registry.contentType },
    body: await registry.metrics(),
  }))
}
