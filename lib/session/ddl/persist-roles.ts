// From how the roles changed in a dry run to the warehouse's entries.
import { randomBytes, randomInt } from 'node:crypto'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { ROLE_IDS, ROLES, SALT_SEED, SECRETS } from '../../lake/metastore/index.js'
import { FIRST_ROLE, rolesOf } from '../../lake/privileges/index.js'
import { type DryRunRole, HIDDEN_PASSWORD, type Transition } from '../../postgres/embedded/index.js'
import { parseVerifier } from '../auth/index.js'
import type { Entries } from './entries.js'

export function persistRoles(entries: Entries, changes: readonly Transition<DryRunRole>[]): void {
  const roles = rolesOf(entries.basis)
  // A new role's OID was only the copy's next one.
  const newIds = new Map(
    changes.flatMap(({ before, after }) => (after && !before ? [[after.id, freeId(entries)]] : [])),
  )
  const idOf = (oid: number): number => newIds.get(oid) ?? oid
  for (const { before, after } of changes) {
    const stored = before && roles.named(before.name)
    if (before && !stored) throw notSupported(`changing the predefined role "${before.name}"`)
    if (before) entries.add(ROLES.set(before.name, undefined))
    if (!after) continue
    const { name, ...role } = after
    if (role.id === FIRST_ROLE.id && name !== FIRST_ROLE.name) throw notSupported(`renaming role "${FIRST_ROLE.name}"`)
    entries.add(
      ROLES.set(name, {
        ...role,
        id: idOf(role.id),
        password: role.password === HIDDEN_PASSWORD ? stored?.password : checked(role.password),
        memberOf: role.memberOf.map((membership) => ({ ...membership, role: idOf(membership.role) })),
        settings: stored?.settings,
      }),
    )
  }
  if (changes.length > 0 && !SECRETS.has(entries.basis, SALT_SEED)) {
    entries.add(SECRETS.set(SALT_SEED, randomBytes(32).toString('base64')))
  }
}

/** Random, so that gateways need not agree on the next one. */
function freeId(entries: Entries): number {
  const id = randomInt(ROLE_IDS.first, ROLE_IDS.end)
  return rolesOf(entries.basis).exists(id) ? freeId(entries) : id
}

function checked(password: string | undefined): string | undefined {
  if (password === undefined || parseVerifier(password)) return password
  throw new SqlError('feature_not_supported', 'only SCRAM-SHA-256 passwords are supported', {
    hint: 'Give the password itself, or its SCRAM-SHA-256 verifier.',
  })
}
