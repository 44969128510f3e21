export type { Answer, Visit } from './internal-session.js'
export { type Policy, Sessions } from './sessions.js'
export type { Steps } from './steps.js'
