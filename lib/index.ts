export * from './server/library/index.js'
export { type Gateway, type GatewayOptions, startGateway } from './server/startup/index.js'
