export { createStatementOf } from './create-statement.js'
export { lookUp } from './look-up.js'
export {
  assertReadable,
  blaming,
  findRelation,
  mustFindRelation,
  ownedTable,
  quoteParts,
  type Relation,
} from './relations.js'
export { refuseUnderRowSecurity } from './row-security.js'
