export * from './library/index.js'
export { type Gateway, type GatewayOptions, startGateway } from './server/index.js'
