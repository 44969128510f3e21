export * from './datum.js'
export * from './rows.js'
export * from './session-context.js'
export * from './sql-type.js'
