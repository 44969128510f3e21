export { Authenticator, LOGIN_OPTIONS, type LoginOptions } from './authenticator.js'
export { Tokens } from './tokens.js'
export { parseVerifier } from './verifier.js'
