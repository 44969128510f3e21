export { Arguments } from './arguments.js'
export { withTimeTravel } from './queries.js'
