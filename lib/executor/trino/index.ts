export { TrinoEngine, type TrinoSettings } from './trino-engine.js'
