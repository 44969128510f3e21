export { Attachments, type CopyCandidates, type CopySizes } from './attachments.js'
export { type CacheLease, DataCache } from './data-cache.js'
export { pinChange } from './pin-entries.js'
