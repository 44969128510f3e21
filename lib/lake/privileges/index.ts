export * from './access-control.js'
export { referenceTo } from './column-references.js'
export { mayConnect, rightsOnTable, rightsOnView, type TableRights } from './rights.js'
export { FIRST_ROLE, newestListing, type Role, rolesOf } from './roles.js'
