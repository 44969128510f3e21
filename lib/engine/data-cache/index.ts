export { Attachments, type CopySizes, type Offer } from './attachments.js'
export { type CacheLease, DataCache } from './data-cache.js'
export { PIN_SECTION, pinEntry, pinKey } from './pin-entries.js'
