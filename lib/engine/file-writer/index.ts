export { quotesRow, ROW_TEXT_FUNCTION, rowText, withRow } from './failing-row.js'
export type { SinkPlan, Written } from './file-writer-plan.js'
export { storesAsGiven } from './stored-values.js'
export { clearSink, runSink } from './write-files.js'
