export { type ExternalTableSpec, findExternalFiles, openExternalTable } from './external.js'
export { openFileTable } from './file-table.js'
export { dataFileStem, findDataFiles, isDataFile, isHidden, isPartitionFolder, type ListedFile } from './find.js'
export { arePartsOfOneTable } from './parts.js'
