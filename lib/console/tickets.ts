import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto'

const CIPHER = 'aes-256-gcm'
const NONCE_BYTES = 12
const TAG_BYTES = 16
const LIFETIME_MS = 12 * 3_600_000

export type Credentials = Readonly<{ user: string; password: string }>

/**
 * A ticket is a name and a password, sealed with a key that dies with the process. So the browser keeps no password
 * and the gateway no list, and each request can be checked as a new login is.
 */
export class Tickets {
  readonly #key = randomBytes(32)

  issue(credentials: Credentials): string {
    const nonce = randomBytes(NONCE_BYTES)
    const cipher = createCipheriv(CIPHER, this.#key, nonce)
    const text = JSON.stringify({ ...credentials, expiresAt: Date.now() + LIFETIME_MS })
    const sealed = Buffer.concat([cipher.update(text), cipher.final()])
    return Buffer.concat([nonce, cipher.getAuthTag(), sealed]).toString('base64url')
  }

  /** Undefined if the ticket is not one of ours, or has expired. */
  read(ticket: string): Credentials | undefined {
    const bytes = Buffer.from(ticket, 'base64url')
    try {
      const decipher = createDecipheriv(CIPHER, this.#key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES })
      decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES))
      const text = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()])
      const { expiresAt, ...credentials } = JSON.parse(text.toString())
      return expiresAt > Date.now() ? credentials : undefined
    } catch {
      return undefined
    }
  }
}
