export { clearSink, runSink } from './run-sink.js'
export type { SinkPlan, Written } from './sink-plan.js'
export { storesAsGiven } from './stored-values.js'
