import { SqlError } from '../../common/errors/index.js'
import { negotiateProtocolVersion } from './backend.js'
import { ByteReader, violation } from './byte-reader.js'
import type { Connection, Encryptor } from './connection.js'

const CANCEL_REQUEST = 80877102
const SSL_REQUEST = 80877103
const GSSENC_REQUEST = 80877104
const PROTOCOL_3_2 = 0x30002

export const ALPN_PROTOCOL = 'postgresql'

/** What a client came for. */
export type StartupRequest = Readonly<
  | { type: 'cancel'; pid: number; secret: Buffer }
  /** `secretLength` is how long a cancel key the agreed protocol version carries. */
  | { type: 'startup'; parameters: ReadonlyMap<string, string>; secretLength: number }
>

/** Agrees on encryption and on a protocol version. Undefined if the client leaves first. */
export async function handshake(connection: Connection, encryptor?: Encryptor): Promise<StartupRequest | undefined> {
  const mayStillAsk = new Set([SSL_REQUEST, GSSENC_REQUEST])
  for (let frame = await connection.readStartup(); frame; frame = await connection.readStartup()) {
    if (frame.code === 'tls') {
      await encryptAtOnce(connection, mayStillAsk.has(SSL_REQUEST) ? encryptor : undefined, frame.body)
      mayStillAsk.clear()
      continue
    }
    const reader = new ByteReader(frame.body)
    const code = reader.uint32()
    if (code === CANCEL_REQUEST) return { type: 'cancel', pid: reader.int32(), secret: reader.rest() }
    if (!mayStillAsk.delete(code)) return startup(connection, code, reader)
    if (encryptor && code === SSL_REQUEST) {
      connection.send(Buffer.from('S'))
      await connection.encrypt(encryptor)
      mayStillAsk.clear()
    } else {
      connection.send(Buffer.from('N'))
      connection.flush()
    }
  }
  return undefined
}

/** Only ALPN shows that the client meant to reach PostgreSQL, and not some other service with this certificate. */
async function encryptAtOnce(connection: Connection, encryptor: Encryptor | undefined, begun: Buffer): Promise<void> {
  if (!encryptor) throw violation('invalid length of startup packet')
  await connection.encrypt(encryptor, begun)
  if (connection.tls && connection.tls.alpnProtocol !== ALPN_PROTOCOL) {
    throw violation('received direct SSL connection request without ALPN protocol negotiation extension')
  }
}

function startup(connection: Connection, version: number, reader: ByteReader): StartupRequest {
  if (version >>> 16 !== 3) {
    const message = `unsupported frontend protocol ${version >>> 16}.${version & 0xffff}: server supports 3.0 to 3.2`
    throw new SqlError('feature_not_supported', message)
  }
  const parameters = new Map<string, string>()
  const extensions: string[] = []
  for (let name = reader.cstring().toString(); name !== ''; name = reader.cstring().toString()) {
    // The client's encoding is not known yet, and an application name in another one is no reason to refuse it.
    const value = reader.cstring().toString()
    if (name.startsWith('_pq_.')) extensions.push(name)
    else parameters.set(name, value)
  }
  reader.end()
  if (version > PROTOCOL_3_2 || extensions.length > 0) {
    connection.send(negotiateProtocolVersion(Math.min(version, PROTOCOL_3_2), extensions))
  }
  return { type: 'startup', parameters, secretLength: version >= PROTOCOL_3_2 ? 32 : 4 }
}
