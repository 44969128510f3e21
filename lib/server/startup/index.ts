export { startEngines } from './engines.js'
export { type Gateway, type GatewayOptions, startGateway } from './gateway.js'
export { startStages } from './stages.js'
