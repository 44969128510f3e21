export { addHealthRoutes, type GatewayPhase } from './health.js'
export { forOwnSite } from './own-site.js'
export { type HttpReply, Router } from './router.js'
