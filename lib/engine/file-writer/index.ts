export { quotesRow, ROW_TEXT_FUNCTION, rowText, withRow } from './failing-row.js'
export type { FileWriterPlan, RowOrigin, WrittenFiles } from './file-writer-plan.js'
export { storesAsGiven } from './stored-values.js'
export { clearFileWriter, writeFiles } from './write-files.js'
