import { createHash, createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import type { TableFolders } from '../../lake/catalog/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { Authenticator } from './authenticator.js'

const MAX_KEYS = 1000
const TOKEN = /^lw1~([\da-f]{32})~([\w-]+)~([\w-]{86})$/

const CLAIMS = z.object({ name: z.string(), stamp: z.string(), expires: z.number(), isProven: z.boolean() })

/** `isProven` tells whether a password was checked. */
type Claims = z.infer<typeof CLAIMS>

/** Unless they are `shared`, only the process that issued them honours the tokens. */
type Terms = Readonly<{ seconds: number; shared: boolean }>

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32)

/** Differs for a later role of the same name, and after a change of password. */
const stampOf = async (role: Role, authenticator: Authenticator): Promise<string> =>
  digest(`${role.id} ${await authenticator.secretOf(role)}`)

/**
 * What an HTTP client shows in the place of its password.
 *
 * Each gateway signs with a key that never leaves its memory, and leaves the public half in the warehouse for the
 * others. A shared secret would let every engine that can read the warehouse make tokens.
 */
export class Tokens {
  readonly #pair = generateKeyPairSync('ed25519')
  readonly #publicKey = this.#pair.publicKey.export({ type: 'spki', format: 'pem' }).toString()
  readonly #keyId = digest(this.#publicKey)
  readonly #otherKeys = new LRUCache<string, KeyObject>({ max: MAX_KEYS })
  #mustPublish: boolean

  constructor(
    private readonly folders: TableFolders,
    readonly terms: Terms,
  ) {
    this.#mustPublish = terms.shared
  }

  async issue(role: Role, authenticator: Authenticator): Promise<string> {
    if (this.#mustPublish)
      await this.folders.storage.create(this.#locationOf(this.#keyId), Buffer.from(this.#publicKey))
    this.#mustPublish = false
    const claims: Claims = {
      name: role.name,
      stamp: await stampOf(role, authenticator),
      expires: Date.now() + this.terms.seconds * 1000,
      isProven: authenticator.authenticates,
    }
    const payload = Buffer.from(JSON.stringify(claims))
    const signature = sign(null, payload, this.#pair.privateKey)
    return ['lw1', this.#keyId, payload.toString('base64url'), signature.toString('base64url')].join('~')
  }

  /** A token is honoured only while its role could log in again. */
  async roleOf(token: string, authenticator: Authenticator): Promise<Role | undefined> {
    const claims = await this.#read(token)
    const role =
      claims && (claims.isProven || !authenticator.authenticates) ? await authenticator.readmit(claims.name) : undefined
    return role && (await stampOf(role, authenticator)) === claims?.stamp ? role : undefined
  }

  /** Undefined for a token that has expired, or that no gateway of this warehouse issued. */
  async #read(token: string): Promise<Claims | undefined> {
    const [, keyId, ...parts] = TOKEN.exec(token) ?? []
    const [payload, signature] = parts.map((part) => Buffer.from(part, 'base64url'))
    const key = keyId && (await this.#keyWithId(keyId))
    if (!key || !payload || !signature || !verify(null, payload, key, signature)) return undefined
    const claims = CLAIMS.parse(JSON.parse(payload.toString()))
    return claims.expires > Date.now() ? claims : undefined
  }

  async #keyWithId(id: string): Promise<KeyObject | undefined> {
    if (id === this.#keyId) return this.#pair.publicKey
    const { storage } = this.folders
    if (!this.#otherKeys.has(id) && (await storage.stat(this.#locationOf(id)))) {
      this.#otherKeys.set(id, createPublicKey(await storage.read(this.#locationOf(id))))
    }
    return this.#otherKeys.get(id)
  }

  #locationOf(keyId: string): string {
    return `${this.folders.location}/_lakewire/token-keys/${keyId}.pem`
  }
}
