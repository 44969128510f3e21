export { type Gateway, type GatewayOptions, startGateway } from './server/index.js'
export * from './library/index.js'
