export { addHealthRoutes, type Phase } from './health.js'
export { forOwnSite } from './own-site.js'
export { type Reply, Router } from './router.js'
