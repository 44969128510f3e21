export { currentMetadataFile, readMetadata } from './metadata-file.js'
export { icebergTable } from './table.js'
