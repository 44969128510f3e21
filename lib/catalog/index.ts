export type { Catalog, Listing } from './catalog.js'
export { openCatalog } from './warehouse.js'
