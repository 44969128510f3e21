export { prepareStatement } from './handlers.js'
export { viewerOf } from './profile.js'
export { prepareQuery } from './select.js'
export { SessionWork, tryDefinition } from './work.js'
