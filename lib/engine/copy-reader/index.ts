export * from './copy-reader-plan.js'
export { plainField } from './plain-parameter.js'
export { shown } from './records.js'
export { CopyReaderFunction } from './table-function.js'
