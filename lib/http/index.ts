export { addHealthRoutes, type Phase } from './health.js'
export { type Reply, type Route, Router } from './router.js'
