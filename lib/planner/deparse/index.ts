export { caseOf, orderBy } from './clauses.js'
export { type OwnNode, PlanWriter, type Query } from './plan-writer.js'
export { writeForPostgres, writePostgresCall } from './postgres-writer.js'
export { columnName, type Item, type Source } from './source.js'
