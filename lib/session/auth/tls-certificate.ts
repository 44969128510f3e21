import { createHash, X509Certificate } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import type { Socket } from 'node:net'
import tls from 'node:tls'
import { SqlError, toSqlError } from '../../common/errors/index.js'
import { ALPN_PROTOCOL, type Encryptor } from '../wire/index.js'

/** The paths of PEM files. */
type TlsFiles = Readonly<{ certificate: string; key: string; client_ca?: string }>

/** The hash that channel binding takes, by the encoded OID of a certificate's signature: RSA, then ECDSA. */
const BINDING_HASHES = {
  '06092a864886f70d01010b': 'sha256',
  '06092a864886f70d01010c': 'sha384',
  '06092a864886f70d01010d': 'sha512',
  '06082a8648ce3d040302': 'sha256',
  '06082a8648ce3d040303': 'sha384',
  '06082a8648ce3d040304': 'sha512',
}

/** One reading of the gateway's certificate and key. */
export class Encryption implements Encryptor {
  /** What SCRAM binds a login to. Absent for a signature that names no single hash, such as Ed25519's. */
  readonly binding: Buffer | undefined
  readonly #options: tls.TlsOptions

  private constructor(cert: Buffer, key: Buffer, ca: Buffer | undefined) {
    // Whether a client's certificate is needed, and will do, is for the login to say.
    const clients = { ca, requestCert: ca !== undefined, rejectUnauthorized: false }
    this.#options = { cert, key, ...clients, minVersion: 'TLSv1.2', ALPNProtocols: [ALPN_PROTOCOL] }
    const { raw } = new X509Certificate(cert)
    const [, hash] = Object.entries(BINDING_HASHES).find(([oid]) => raw.includes(oid, 0, 'hex')) ?? []
    this.binding = hash === undefined ? undefined : createHash(hash).update(raw).digest()
    // These throw now what would otherwise fail every client.
    tls.createSecureContext(this.#options)
    if (ca) new X509Certificate(ca)
  }

  static async load({ certificate, key, client_ca: authority }: TlsFiles): Promise<Encryption> {
    try {
      const ca = authority === undefined ? undefined : await read('client_ca', authority)
      return new Encryption(await read('certificate', certificate), await read('key', key), ca)
    } catch (error) {
      throw new SqlError('config_file_error', `could not set up TLS: ${toSqlError(error).message}`)
    }
  }

  /** Only a server verifies a client's certificate. This one listens nowhere, and serves the one socket. */
  encrypt(socket: Socket): Promise<tls.TLSSocket | undefined> {
    return new Promise((resolve) => {
      const server = tls.createServer(this.#options, resolve)
      server.on('tlsClientError', () => socket.destroy())
      socket.once('close', () => resolve(undefined))
      server.emit('connection', socket)
    })
  }
}

/** The path is not quoted, in case the key itself was given in its place. */
function read(setting: string, path: string): Promise<Buffer> {
  return readFile(path).catch(({ code }) =>
    Promise.reject(new Error(`cannot read the file of tls.${setting} (${code})`)),
  )
}

/** The name in the client's certificate, if the configured authority has signed it. */
export function certifiedName(socket: tls.TLSSocket | undefined): unknown {
  return socket?.authorized ? socket.getPeerCertificate().subject?.CN : undefined
}
