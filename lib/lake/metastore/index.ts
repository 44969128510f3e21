export { type Contents, type Json, type Sections, sharingSections } from './metastore-file.js'
export { DocumentLog, type Version } from './metastore-log.js'
