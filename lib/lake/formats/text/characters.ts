import { isAscii } from 'node:buffer'
import { TextDecoder } from 'node:util'
import type { SqlError } from '../../../common/errors/index.js'
import { badLine, lineBreaksIn, stateOption } from './records.js'

// Node 20 takes Windows-1252 for Latin-1, and so loses the euro sign, unless it is decoding a stream.
const STREAM = { stream: true }

// What other code pages, and damaged UTF-8, look like when they are read as Windows-1252.
const NOT_WESTERN =
  /[\x80-\x9f]|[À-ÿ]{4}|[^\0-\x7f]{5}|[ÂÃ][^\0-\x7fÀ-ÿ]|[a-z][¡-¬¯-³¶¸¹»-¿×÷][a-z]|\b[¡-¬¯¸¹³][a-z]{3}/

/** The text of a file. Unless a mark or the user names the encoding, the first bytes beyond ASCII decide it. */
export async function* textOf(
  chunks: AsyncIterable<Buffer>,
  location: string,
  stated?: string,
): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined
  let line = 1
  let isFirst = true
  const fault = (before: string, encoding = 'UTF-8'): SqlError =>
    badLine({ location, line: line + lineBreaksIn(before) }, `invalid byte sequence for encoding "${encoding}"`, {
      condition: 'character_not_in_repertoire',
      hint: `Save the file as UTF-8. ${stateOption('encoding').replace('State', 'Or state')}`,
    })
  function decode(chunk?: Buffer): string {
    try {
      return decoder ? decoder.decode(chunk, { stream: chunk !== undefined }) : (chunk?.toString('latin1') ?? '')
    } catch {
      throw fault(textBeforeFault(chunk, decoder?.encoding), decoder?.encoding.toUpperCase())
    }
  }
  for await (const chunk of endingInAscii(chunks)) {
    const encoding = isFirst ? (markedEncoding(chunk) ?? stated) : undefined
    isFirst = false
    if (encoding) decoder = new TextDecoder(encoding, { fatal: true })
    else if (!decoder && !isAscii(chunk)) decoder = new TextDecoder(likelyEncoding(chunk), { fatal: true })
    const text = decode(chunk)
    if (text.includes('\0')) throw fault(text.slice(0, text.indexOf('\0')), decoder?.encoding.toUpperCase())
    line += lineBreaksIn(text)
    yield text
  }
  yield decode()
}

/** Keeps a character's bytes together, so that an encoding is never judged by half of one. */
async function* endingInAscii(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0)
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk
    const end = bytes.findLastIndex((byte) => byte < 0x80) + 1 || bytes.length
    held = bytes.subarray(end)
    yield bytes.subarray(0, end)
  }
  if (held.length > 0) yield held
}

/** UTF-16 without a mark shows in the zero half of its first character. */
function markedEncoding([first, second, third]: Buffer): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be'
  return undefined
}

/** Where neither is plausible it is UTF-8, whose decoder then reports the line. */
function likelyEncoding(chunk: Buffer): string {
  const hasUtf8 = /[^\0-\x7f\ufffd]/.test(chunk.toString())
  return hasUtf8 || NOT_WESTERN.test(new TextDecoder('windows-1252').decode(chunk, STREAM)) ? 'utf-8' : 'windows-1252'
}

function textBeforeFault(chunk: Buffer | undefined, encoding: string | undefined): string {
  return new TextDecoder(encoding).decode(chunk, STREAM).split('\ufffd', 1)[0] ?? ''
}
