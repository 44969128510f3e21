export { openFileTable } from './file-table.js'
export { type DataFile, dataFileStem, findDataFiles, isDataFile, isHidden, isPartitionFolder } from './find.js'
