import { createHash, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import type { TableFolders } from '../../lake/catalog/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { Authenticator } from './authenticator.js'

const MAX_KEYS = 1000
const KEY_ID = /^[\da-f]{32}$/
const ALGORITHM = 'EdDSA'

const CLAIMS = z.object({ sub: z.string(), stamp: z.string(), isProven: z.boolean() })

/** `sub` is the role's name, and `isProven` tells whether a password was checked. */
type Claims = z.infer<typeof CLAIMS>

/** Unless they are `shared`, only the process that issued them honours the tokens. */
type Terms = Readonly<{ seconds: number; shared: boolean }>

/** Loaded on first use, since most gateways issue no token. */
const loadJose = (): Promise<typeof import('jose')> => import('jose')

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32)

/** Differs for a later role of the same name, and after a change of password. */
const stampOf = async (role: Role, authenticator: Authenticator): Promise<string> =>
  digest(`${role.id} ${await authenticator.secretOf(role)}`)

/**
 * The JSON Web Tokens that an HTTP client shows in the place of its password.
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
      sub: role.name,
      stamp: await stampOf(role, authenticator),
      isProven: authenticator.authenticates,
    }
    const { SignJWT } = await loadJose()
    return new SignJWT(claims)
      .setProtectedHeader({ alg: ALGORITHM, kid: this.#keyId })
      .setExpirationTime(Math.floor(Date.now() / 1000) + this.terms.seconds)
      .sign(this.#pair.privateKey)
  }

  /** A token is honoured only while its role could log in again. */
  async roleOf(token: string, authenticator: Authenticator): Promise<Role | undefined> {
    const claims = await this.#read(token)
    const role =
      claims && (claims.isProven || !authenticator.authenticates) ? await authenticator.readmit(claims.sub) : undefined
    return role && (await stampOf(role, authenticator)) === claims?.stamp ? role : undefined
  }

  /** Undefined for a token that has expired, or that no gateway of this warehouse issued. */
  async #read(token: string): Promise<Claims | undefined> {
    const { errors, jwtVerify } = await loadJose()
    const keyOf = async ({ kid }: Readonly<{ kid?: string }>): Promise<KeyObject> => {
      const key = typeof kid === 'string' && KEY_ID.test(kid) && (await this.#keyWithId(kid))
      if (!key) throw new errors.JWKSNoMatchingKey()
      return key
    }
    try {
      const options = { algorithms: [ALGORITHM], requiredClaims: ['exp'], currentDate: new Date(Date.now()) }
      return CLAIMS.parse((await jwtVerify(token, keyOf, options)).payload)
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined
      throw error
    }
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
