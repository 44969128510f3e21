import { SqlError } from '../../common/errors/index.js'
import { checkUtf8, invalidSequence, spellBytes } from '../../engine/encoding/index.js'

/** A client's encoding. Both directions fail with PostgreSQL's errors. */
export type Charset = Readonly<{
  name: string
  /** Whether the client's bytes are UTF-8 as they stand. */
  isUtf8: boolean
  decode(bytes: Uint8Array): string
  /** With a `substitute`, a character that the encoding lacks is replaced instead of refused. */
  encode(text: string, substitute?: string): Buffer
}>

const view = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

function untranslatable(bytes: Uint8Array, from: string, to: string): SqlError {
  const message = `character with byte sequence ${spellBytes(bytes)} in encoding "${from}" has no equivalent in encoding "${to}"`
  return new SqlError('untranslatable_character', message)
}

export const UTF8: Charset = {
  name: 'UTF8',
  isUtf8: true,
  decode(bytes): string {
    if (bytes.length === 0) return ''
    checkUtf8(bytes)
    return view(bytes).toString()
  },
  encode: (text) => Buffer.from(text),
}

/** An encoding that is Latin-1 but for the bytes from 0x80 on that `replaced` spells, where `?` is an unused byte. */
function singleByte(name: string, replaced: string): Charset {
  const characterOf = (byte: number): string => replaced[byte - 0x80] ?? String.fromCharCode(byte)
  const byteOf = new Map(Array.from({ length: 0x80 }, (_, i) => [characterOf(0x80 + i), String.fromCharCode(0x80 + i)]))
  return {
    name,
    isUtf8: false,
    decode(bytes): string {
      if (bytes.includes(0)) throw invalidSequence(name, Uint8Array.of(0))
      const latin1 = view(bytes).toString('latin1')
      return latin1.replace(/[\x80-\x9f]/g, (raw) => {
        const character = characterOf(raw.charCodeAt(0))
        if (character === '?') throw untranslatable(Buffer.from(raw, 'latin1'), name, 'UTF8')
        return character
      })
    },
    encode(text, substitute): Buffer {
      const latin1 = text.replace(/\P{ASCII}/gu, (character) => {
        const byte = byteOf.get(character) ?? substitute
        if (byte === undefined) throw untranslatable(Buffer.from(character), 'UTF8', name)
        return byte
      })
      return Buffer.from(latin1, 'latin1')
    },
  }
}

const LATIN1 = singleByte('LATIN1', '')
// Node 20's TextDecoder takes windows-1252 for Latin-1, and cannot encode.
const WIN1252 = singleByte('WIN1252', '€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ')

const CHARSETS = new Map([
  ['utf8', UTF8],
  ['unicode', UTF8],
  ['sqlascii', { ...UTF8, name: 'SQL_ASCII' }],
  ['latin1', LATIN1],
  ['iso88591', LATIN1],
  ['win1252', WIN1252],
  ['windows1252', WIN1252],
])

/** As in PostgreSQL, only the letters and digits of the name count. */
export function findCharset(name: string): Charset | undefined {
  return CHARSETS.get(name.toLowerCase().replace(/[^a-z0-9]/g, ''))
}
