export { Authenticator, LOGIN_OPTIONS, type LoginOptions } from './authenticator.js'
export { SALT_SEED } from './passwords.js'
export { Tokens } from './tokens.js'
export { parseVerifier } from './verifier.js'
