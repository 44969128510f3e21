// The metastore holds what Iceberg has no place for. definitions/ has the name, the schema and the owner of each
// section, and a new section is a new `Section` there. The embedded PostgreSQL's threads load this part, so it takes
// only types from lake/iceberg, lake/formats and lake/file-tables.
export * from './definitions/access-controls.js'
export * from './definitions/cached-tables.js'
export * from './definitions/external-tables.js'
export * from './definitions/relations.js'
export { BUILT_IN, PUBLIC, ROLE_IDS, ROLES, type RoleEntry } from './definitions/roles.js'
export * from './definitions/secrets.js'
export { EntryChanges } from './entry-changes.js'
export { keyOfName, relationOf } from './keys.js'
export type { MetastoreContents } from './metastore-file.js'
export { MetastoreLog, type MetastoreVersion } from './metastore-log.js'
export type { Section } from './section.js'
export { type EntryChange, Sections } from './sections.js'
