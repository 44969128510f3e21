import { isUtf8 } from 'node:buffer'
import { SqlError } from '../../common/errors/index.js'

/** Fails as PostgreSQL does for bytes that no text can hold. */
export function checkUtf8(bytes: Uint8Array): void {
  if (isUtf8(bytes) && !bytes.includes(0)) return
  throw invalidSequence('UTF8', firstInvalidSequence(bytes))
}

export const spellBytes = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(' ')

export function invalidSequence(encoding: string, bytes: Uint8Array): SqlError {
  const message = `invalid byte sequence for encoding "${encoding}": ${spellBytes(bytes)}`
  return new SqlError('character_not_in_repertoire', message)
}

function firstInvalidSequence(bytes: Uint8Array): Uint8Array {
  for (let at = 0; ; ) {
    const lead = bytes[at] ?? 0
    const length = lead < 0xc0 || lead >= 0xf8 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
    if (lead === 0 || (lead >= 0x80 && !isUtf8(bytes.subarray(at, at + length)))) return bytes.subarray(at, at + length)
    at += length
  }
}
