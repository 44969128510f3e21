import { randomBytes, timingSafeEqual } from 'node:crypto'
import type { Listing } from '../../lake/catalog/index.js'
import { SALT_SEED, SECRETS } from '../../lake/metastore/index.js'
import { FIRST_ROLE, mayConnect, type Role, rolesOf } from '../../lake/privileges/index.js'
import {
  deriveVerifier,
  hmac,
  ITERATIONS,
  KEY_BYTES,
  parseVerifier,
  prepared,
  SALT_BYTES,
  type Verifier,
} from './verifier.js'

/** Serves until the warehouse has a seed, which it gets with its first role. */
const OWN_SEED = randomBytes(KEY_BYTES)

/** The verifier to check a name against. Without `role`, it is made up, and no password matches it. */
export type RoleCredentials = Readonly<{ verifier: Verifier; role?: Role }>

function hasExpired({ validUntil = 'infinity' }: Role): boolean {
  return validUntil !== 'infinity' && !(Date.parse(validUntil) > Date.now())
}

/** The passwords of a warehouse's roles. The configured one is the administrator's until that role is given its own. */
export class Passwords {
  #configured: Verifier | undefined
  #configuredSecret: Promise<Verifier> | undefined

  constructor(private readonly administratorPassword?: string) {}

  /** A made-up salt is the same every time and on every gateway, as a real one is. */
  async credentialsOf(listing: Listing, name: string): Promise<RoleCredentials> {
    const seed = SECRETS.get(listing, SALT_SEED)
    const salt = hmac(seed ?? OWN_SEED, name).subarray(0, SALT_BYTES)
    const role = rolesOf(listing).named(name)
    const verifier = role?.password ? parseVerifier(role.password) : await this.#configuredFor(name, salt)
    if (role && verifier && !hasExpired(role)) return { verifier, role }
    const [storedKey, serverKey] = [randomBytes(KEY_BYTES), randomBytes(KEY_BYTES)]
    return { verifier: { iterations: ITERATIONS, salt, storedKey, serverKey } }
  }

  /** The role, if the password is its own and it may log in. An unknown name takes as long as a wrong password. */
  async check(listing: Listing, name: string, password: string): Promise<Role | undefined> {
    const { verifier, role } = await this.credentialsOf(listing, name)
    for (const spelling of new Set([await prepared(password), password])) {
      const { storedKey } = await deriveVerifier(spelling, verifier.salt, verifier.iterations)
      if (timingSafeEqual(storedKey, verifier.storedKey) && role?.login && mayConnect(listing, role)) return role
    }
    return undefined
  }

  /** Stands for the role's password, is the same on every gateway, and is as slow to guess from as a verifier. */
  async secretOf({ name, password }: Role): Promise<string> {
    const configured = this.administratorPassword
    if (password || name !== FIRST_ROLE.name || configured === undefined) return password ?? ''
    this.#configuredSecret ??= deriveVerifier(configured, Buffer.from('lakewire tokens'), ITERATIONS)
    return (await this.#configuredSecret).storedKey.toString('base64')
  }

  async #configuredFor(name: string, salt: Buffer): Promise<Verifier | undefined> {
    const password = this.administratorPassword
    if (name !== FIRST_ROLE.name || password === undefined) return undefined
    if (!this.#configured?.salt.equals(salt)) {
      this.#configured = parseVerifier(password) ?? (await deriveVerifier(await prepared(password), salt, ITERATIONS))
    }
    return this.#configured
  }
}
