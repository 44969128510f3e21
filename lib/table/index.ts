export * from './lake-type.js'
export * from './predicate.js'
export * from './table.js'
