export { addMetricsRoute } from './route.js'
