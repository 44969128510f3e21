import type { Format, RowBatch } from '../../common/types/index.js'

/** Turns rows into one format of COPY. Each method returns whole CopyData messages, or nothing. */
export type CopyEncoder = Readonly<{
  /** What CopyOutResponse announces. */
  format: Format
  /** The format that each column's values must come in. */
  formats: readonly Format[]
  start(): Uint8Array
  encode(batch: RowBatch): Uint8Array
  end(): Uint8Array
}>

export const NOTHING = new Uint8Array(0)
