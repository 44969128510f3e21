export { applyChange } from './change.js'
export { type CopyFormat, type CopyInput, copyInto } from './copy.js'
export type { CopyColumn, Rejections } from './copy-values.js'
export { optimize } from './optimize.js'
