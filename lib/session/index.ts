export { Sessions } from './sessions.js'
export { withTimeTravel } from './time-travel/queries.js'
