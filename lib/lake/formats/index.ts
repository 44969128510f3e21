export { type AvroFile, readAvro, writeAvro } from './avro.js'
export type { PackedMap } from './avro-packed.js'
export { type AvroField, type AvroRecordSchema, type AvroSchema, avroDecoder, withoutNull } from './avro-schema.js'
export { corrupt } from './corrupt.js'
export { decodeFile } from './decode-file.js'
export type { DecodedFile } from './decoded-file.js'
export { readDeletionVector } from './deletion-vector.js'
export { type Chunk, type ChunkMap, mapFooter } from './parquet-chunks.js'
export { type Footer, footerLength, readFooter, readFooterBytes, TRAILER_BYTES } from './parquet-footer.js'
export { readParquetRows } from './parquet-rows.js'
export { MAX_ENGINE_PRECISION } from './parquet-schema.js'
export { deletionVectorFile, puffinFile } from './puffin.js'
export { canNotate } from './text/notations.js'
export { sniffText } from './text/sniff.js'
export { isDatePattern } from './text/times.js'
export { SKETCH_ENTRIES, type Sketch, thetaHash, thetaSketch } from './theta-sketch.js'

/** Arrow's library is slow to load, and seldom needed. */
export const loadArrowTypes = (): Promise<typeof import('./arrow-types.js')> => import('./arrow-types.js')
