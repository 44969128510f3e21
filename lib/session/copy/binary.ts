import type { ColumnDescription } from '../../common/types/index.js'
import { backend } from '../wire/index.js'
import { type CopyEncoder, NOTHING } from './encoder.js'

/** The signature, no flags and no extension. */
const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1')
const TRAILER = Buffer.from([0xff, 0xff])
const COPY_DATA = 'd'.charCodeAt(0)
const BODY_START = 5

/** A tuple of binary COPY is the body of a DataRow, so only the type of each message changes. */
export function binaryEncoder(columns: readonly ColumnDescription[]): CopyEncoder {
  // PostgreSQL sends the header in one message with the first tuple, and clients that read row by row rely on it.
  let unsent: Uint8Array = HEADER
  function afterHeader(body: Uint8Array): Buffer {
    const message = backend.copyData(Buffer.concat([unsent, body]))
    unsent = NOTHING
    return message
  }

  return {
    format: 'binary',
    formats: columns.map(() => 'binary'),
    start: () => NOTHING,
    encode(batch): Uint8Array {
      const messages = Buffer.from(batch.bytes)
      for (let at = 0; at < messages.length; at += 1 + messages.readInt32BE(at + 1)) messages[at] = COPY_DATA
      if (unsent === NOTHING) return messages
      const firstEnd = 1 + messages.readInt32BE(1)
      return Buffer.concat([afterHeader(messages.subarray(BODY_START, firstEnd)), messages.subarray(firstEnd)])
    },
    end: () => afterHeader(TRAILER),
  }
}
