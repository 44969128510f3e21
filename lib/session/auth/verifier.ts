// What a server keeps of a password, by RFC 5802 and in PostgreSQL's notation.
import { createHash, createHmac, pbkdf2 } from 'node:crypto'
import { promisify } from 'node:util'

export type Verifier = Readonly<{ iterations: number; salt: Buffer; storedKey: Buffer; serverKey: Buffer }>

/** PostgreSQL's choices, which a made-up verifier must share in order to pass for a real one. */
export const ITERATIONS = 4096
export const SALT_BYTES = 16
export const KEY_BYTES = 32

const NOTATION = /^SCRAM-SHA-256\$([1-9]\d{0,6}):([\w+/=]+)\$([\w+/]{43}=):([\w+/]{43}=)$/

export const hmac = (key: Buffer | string, text: string): Buffer => createHmac('sha256', key).update(text).digest()
const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest()

export function parseVerifier(text: string): Verifier | undefined {
  const [, iterations, ...encoded] = NOTATION.exec(text) ?? []
  const [salt, storedKey, serverKey] = encoded.map((part) => Buffer.from(part, 'base64'))
  return salt && storedKey && serverKey && { iterations: Number(iterations), salt, storedKey, serverKey }
}

export async function deriveVerifier(password: string, salt: Buffer, iterations: number): Promise<Verifier> {
  const salted = await promisify(pbkdf2)(password, salt, iterations, KEY_BYTES, 'sha256')
  return { iterations, salt, storedKey: sha256(hmac(salted, 'Client Key')), serverKey: hmac(salted, 'Server Key') }
}

/** The password after SASLprep. As in PostgreSQL, one that SASLprep forbids is used as it is. */
export async function prepared(password: string): Promise<string> {
  // Loaded on first use, since it unpacks its tables of Unicode.
  const { saslprep } = await import('@mongodb-js/saslprep')
  try {
    return saslprep(password)
  } catch {
    return password
  }
}
