export { startMirror } from './embedded-mirror.js'
export type * from './mirror.js'
