export { type Json, type MetastoreContents, type Sections, sharingSections } from './metastore-file.js'
export { MetastoreLog, type MetastoreVersion } from './metastore-log.js'
