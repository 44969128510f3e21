export * from './fragment.js'
