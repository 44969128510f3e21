export { caseOf, orderBy } from './clauses.js'
export { type OwnNode, PlanWriter, type WrittenQuery } from './plan-writer.js'
export { writeForPostgres, writePostgresCall } from './postgres-writer.js'
export { columnName, type FromClause, type Item } from './source.js'
