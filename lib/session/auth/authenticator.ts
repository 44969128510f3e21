import type { Socket } from 'node:net'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import type { Listing, WritableCatalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE, mayConnect, newestListing, type Role, rolesOf } from '../../lake/privileges/index.js'
import { backend, type Connection, decodeSaslInitialResponse } from '../wire/index.js'
import { Passwords } from './passwords.js'
import { challenge, mechanismsFor } from './scram.js'
import { certifiedName, Encryption } from './tls-certificate.js'

const path = z.string().min(1)

export const LOGIN_OPTIONS = z.object({
  authentication: z
    .strictObject({
      method: z.enum(['password', 'certificate', 'either', 'both']).optional(),
      administrator_password: z.string().min(1).optional(),
    })
    .optional(),
  tls: z
    .strictObject({
      certificate: path,
      key: path,
      client_ca: path.optional(),
      required: z.union([z.boolean(), z.stringbool()]).optional(),
    })
    .optional(),
})

/** Spelt as in the configuration file. */
export type LoginOptions = Readonly<z.infer<typeof LOGIN_OPTIONS>>

const refusal = (message: string): SqlError => new SqlError('invalid_authorization_specification', message)

/** Decides who a client is. A reload makes a new one. */
export class Authenticator {
  readonly #passwords: Passwords

  private constructor(
    private readonly options: LoginOptions,
    private readonly catalog: WritableCatalog,
    readonly encryption: Encryption | undefined,
  ) {
    this.#passwords = new Passwords(options.authentication?.administrator_password)
  }

  static async open(options: LoginOptions, catalog: WritableCatalog): Promise<Authenticator> {
    const { method = 'password' } = options.authentication ?? {}
    if (method !== 'password' && !options.tls?.client_ca) {
      throw new SqlError('config_file_error', `authentication.method "${method}" needs tls.client_ca`)
    }
    return new Authenticator(options, catalog, options.tls && (await Encryption.load(options.tls)))
  }

  get authenticates(): boolean {
    return this.options.authentication !== undefined
  }

  get #requiresEncryption(): boolean {
    return this.options.tls?.required === true
  }

  /** HTTP is never encrypted here. A connection from this machine is taken for a proxy's, which has done that. */
  refusesHttpFrom({ remoteAddress, localAddress }: Socket): boolean {
    return this.#requiresEncryption && remoteAddress !== localAddress
  }

  /** For a client that sends its password, as one of HTTP does. Undefined unless a login with it would succeed. */
  async checkPassword(name: string, password: string): Promise<Role | undefined> {
    const listing = await newestListing(this.catalog)
    if (this.authenticates) {
      return this.#takesPasswordAlone ? this.#passwords.check(listing, name, password) : undefined
    }
    const role = trusted(listing, name)
    return role.login && mayConnect(listing, role) ? role : undefined
  }

  /** For a client that gave its password earlier. Undefined if no password would now let the role in. */
  async readmit(name: string): Promise<Role | undefined> {
    if (!this.authenticates) return this.checkPassword(name, '')
    const listing = await newestListing(this.catalog)
    const { role } = await this.#passwords.credentialsOf(listing, name)
    return this.#takesPasswordAlone && role?.login && mayConnect(listing, role) ? role : undefined
  }

  /** Changes with the role's password. */
  secretOf(role: Role): Promise<string> {
    return this.#passwords.secretOf(role)
  }

  get #takesPasswordAlone(): boolean {
    const { method = 'password' } = this.options.authentication ?? {}
    return method === 'password' || method === 'either'
  }

  /** Takes a client from its startup packet up to AuthenticationOk. Undefined if it leaves first. */
  async logIn(connection: Connection, name: string | undefined): Promise<Role | undefined> {
    if (!name) throw refusal('no PostgreSQL user name specified in startup packet')
    if (this.#requiresEncryption && !connection.tls) throw refusal('this server accepts only TLS connections')
    const listing = await newestListing(this.catalog)
    const role = this.authenticates ? await this.#authenticate(connection, listing, name) : trusted(listing, name)
    if (role && !role.login) throw refusal(`role "${role.name}" is not permitted to log in`)
    if (!role || mayConnect(listing, role)) return role
    throw new SqlError('insufficient_privilege', 'permission denied for database "lake"', {
      detail: 'User does not have CONNECT privilege.',
    })
  }

  async #authenticate(connection: Connection, listing: Listing, name: string): Promise<Role | undefined> {
    const { method = 'password' } = this.options.authentication ?? {}
    const certified = certifiedName(connection.tls) === name ? rolesOf(listing).named(name) : undefined
    if (certified && (method === 'certificate' || method === 'either')) return certified
    if (!certified && (method === 'certificate' || method === 'both')) {
      throw refusal(`certificate authentication failed for user "${name}"`)
    }
    return this.#askPassword(connection, listing, name)
  }

  async #askPassword(connection: Connection, listing: Listing, name: string): Promise<Role | undefined> {
    const binding = connection.tls && this.encryption?.binding
    const { verifier, role } = await this.#passwords.credentialsOf(listing, name)
    const first = await connection.ask(backend.authenticationSasl(mechanismsFor(binding)))
    if (!first) return undefined
    const { mechanism, response: initial } = decodeSaslInitialResponse(first)
    // A client may only name its mechanism at first, and is then given an empty challenge.
    const response = initial ?? (await connection.ask(backend.authenticationSaslContinue('')))?.toString()
    if (response === undefined) return undefined
    const { message, verify } = challenge(mechanism, response, verifier, binding)
    const last = await connection.ask(backend.authenticationSaslContinue(message))
    if (!last) return undefined
    const proof = await verify(last.toString())
    if (!proof || !role) throw new SqlError('invalid_password', `password authentication failed for user "${name}"`)
    connection.send(backend.authenticationSaslFinal(proof))
    return role
  }
}

/** Without authentication, a role's name gets that role's rights, and any other name the administrator's. */
function trusted(listing: Listing, name: string): Role {
  const roles = rolesOf(listing)
  if (name.startsWith('pg_')) return { ...FIRST_ROLE, name, login: false }
  return roles.named(name) ?? roles.named(FIRST_ROLE.name) ?? FIRST_ROLE
}
