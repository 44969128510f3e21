export { Admission } from './admission.js'
export { Claim, type Usage } from './claim.js'
export type { Pool } from './pool.js'
export { DEFAULT_POOL, type PoolRules, type Principal, placeIn, type Quotas, type Rules, usablePool } from './rules.js'
