export * from './protections.js'
export { mayConnect, rightsOnTable, rightsOnView, type TableRights } from './rights.js'
export { FIRST_ROLE, newestListing, rolesOf } from './roles.js'
export * from './stored.js'
