export * from './bindings.js'
export * from './builders.js'
export * from './change.js'
export * from './dependencies.js'
export * from './expr.js'
export { isLeakproof } from './leakproof.js'
export { asValueOf, isOrdered } from './narrowing.js'
export * from './plan.js'
export { failingRows, scanRequests } from './scan-requests.js'
export { unreadNodes } from './unread.js'
export {
  columnsOf,
  expressionsOf,
  hasSubquery,
  idsOf,
  inputsOf,
  mapExpressions,
  mapInputs,
  mapSubqueries,
  operandsOf,
  transform,
  visitPlan,
} from './walk.js'
