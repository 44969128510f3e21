export { decodeBinary, fieldsOf } from './decode.js'
export { DEFAULT_OUTPUT, type OutputSettings } from './settings.js'
