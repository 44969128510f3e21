export { Arguments } from './arguments.js'
export { columnsForClient, preparationError, resolveTimeTravel, runError, withRunErrors } from './resolve.js'
