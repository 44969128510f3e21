import type { Router } from './router.js'

export type GatewayPhase = 'starting' | 'ready' | 'draining'

/** /healthz says that the process answers, and /readyz whether it takes new sessions. */
export function addHealthRoutes(router: Router, phase: () => GatewayPhase): void {
  router.add('GET', '/healthz', () => ({ body: 'ok\n' }))
  router.add('GET', '/readyz', () => ({ status: phase() === 'ready' ? 200 : 503, body: `${phase()}\n` }))
}
