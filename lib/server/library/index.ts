export { type Lake, type LakeOptions, openLake } from './lake.js'
export type { LakeTable, Partition, ReadOptions } from './lake-table.js'
export type { TableWriter, WriterOptions } from './table-writer.js'
