export { type ExternalTableSpec, findExternalFiles, openExternalTable } from './external.js'
export { openFileTable } from './file-table.js'
export { type DataFile, dataFileStem, findDataFiles, isDataFile, isHidden, isPartitionFolder } from './find.js'
export { arePartsOfOneTable } from './parts.js'
