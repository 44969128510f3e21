export { startEngines } from './engines.js'
export { type Gateway, type GatewayOptions, startGateway } from './gateway.js'
export { type Stages, startStages } from './stages.js'
