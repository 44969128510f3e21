import { SqlError } from '../../common/errors/index.js'
import type { Format } from '../../common/types/index.js'
import { ByteReader, malformed, violation } from './byte-reader.js'
import type { Charset } from './charset.js'
import type { MessageFrame } from './inbox.js'

type MessageTarget = 'statement' | 'portal'

/** What a client may send after startup, under the names of the protocol's manual. */
export type FrontendMessage = Readonly<
  | { type: 'Query'; sql: string }
  | { type: 'Parse'; name: string; sql: string; parameterTypes: number[] }
  | {
      type: 'Bind'
      portal: string
      statement: string
      parameterFormats: Format[]
      values: (Buffer | null)[]
      resultFormats: Format[]
    }
  | { type: 'Describe'; target: MessageTarget; name: string }
  | { type: 'Close'; target: MessageTarget; name: string }
  | { type: 'Execute'; portal: string; maxRows: number }
  | { type: 'Flush' | 'Sync' | 'Terminate' | 'CopyDone' }
  | { type: 'CopyData' | 'FunctionCall'; bytes: Buffer }
  | { type: 'CopyFail'; reason: string }
>

export type Message<Type> = Extract<FrontendMessage, { type: Type }>

export function decodeMessage({ code, body }: MessageFrame, charset: Charset): FrontendMessage {
  const reader = new ByteReader(body)
  const message = readBody(code, reader, () => charset.decode(reader.cstring()))
  reader.end()
  return message
}

export function decodeSaslInitialResponse(body: Buffer): Readonly<{ mechanism: string; response?: string }> {
  const reader = new ByteReader(body)
  const message = { mechanism: reader.cstring().toString(), response: reader.field()?.toString() }
  reader.end()
  return message
}

function readBody(code: string, reader: ByteReader, text: () => string): FrontendMessage {
  switch (code) {
    case 'Q':
      return { type: 'Query', sql: text() }
    case 'P':
      return { type: 'Parse', name: text(), sql: text(), parameterTypes: reader.list(() => reader.uint32()) }
    case 'B':
      return {
        type: 'Bind',
        portal: text(),
        statement: text(),
        parameterFormats: reader.list(() => readFormat(reader)),
        values: reader.list(() => reader.field()),
        resultFormats: reader.list(() => readFormat(reader)),
      }
    case 'D':
      return { type: 'Describe', target: readTarget(reader, 'DESCRIBE'), name: text() }
    case 'C':
      return { type: 'Close', target: readTarget(reader, 'CLOSE'), name: text() }
    case 'E':
      return { type: 'Execute', portal: text(), maxRows: reader.int32() }
    case 'H':
      return { type: 'Flush' }
    case 'S':
      return { type: 'Sync' }
    case 'X':
      // A client that says it is leaving is not kept for the sake of a stray byte.
      reader.rest()
      return { type: 'Terminate' }
    case 'F':
      return { type: 'FunctionCall', bytes: reader.rest() }
    case 'd':
      return { type: 'CopyData', bytes: reader.rest() }
    case 'c':
      return { type: 'CopyDone' }
    case 'f':
      return { type: 'CopyFail', reason: text() }
    default:
      throw violation(`invalid frontend message type ${code.charCodeAt(0)}`)
  }
}

function readFormat(reader: ByteReader): Format {
  const code = reader.uint16()
  if (code > 1) throw new SqlError('invalid_parameter_value', `unsupported format code: ${code}`)
  return code === 0 ? 'text' : 'binary'
}

function readTarget(reader: ByteReader, message: string): MessageTarget {
  const byte = reader.byte()
  const letter = String.fromCharCode(byte)
  if (letter !== 'S' && letter !== 'P') throw malformed(`invalid ${message} message subtype ${byte}`)
  return letter === 'S' ? 'statement' : 'portal'
}
