export * from './fragment.js'
export * from './values.js'
