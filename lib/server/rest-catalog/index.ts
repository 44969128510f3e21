export { addCatalogRoutes } from './routes.js'
