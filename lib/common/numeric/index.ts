export * from './arithmetic.js'
export type { Numeric } from './decimal.js'
export * from './float.js'
export * from './text.js'
