export { type Diagnostic, notSupported, SqlError, toSqlError } from './sql-error.js'
export { type Condition, SQLSTATE } from './sqlstate.js'
