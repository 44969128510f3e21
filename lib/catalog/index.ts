export type { Catalog, Json, Listing, Sections } from './catalog.js'
export { extendCatalog } from './extended.js'
export type * from './transaction.js'
export { openCatalog } from './warehouse.js'
