export type { BoundScan, BoundScans } from './bound-scan.js'
export { pruneByJoinKeys } from './join-keys.js'
export { scanSizes, skipByMetadata } from './skip.js'
