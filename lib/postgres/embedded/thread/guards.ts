import { isDeepStrictEqual } from 'node:util'
import type { SqlError } from '../../../common/errors/index.js'
import { identifier } from '../../../common/types/index.js'
import type { Policy } from '../../../lake/metastore/index.js'
import { ADMINISTRATOR_ONLY, denyingAll, FIRST_ROLE, type Role } from '../../../lake/privileges/index.js'
import type { ObjectAcl } from '../guards.js'
import type { CatalogObject } from '../object-definition.js'
import * as sql from './guard-statements.js'
import type { Postgres } from './postgres.js'

/** Keeps an instance's roles, owners, grants and policies as its catalog snapshot has them. */
export class Guards {
  private roles: readonly Role[] = [FIRST_ROLE]
  /** By key: what each object was last given. One that has just been made has nothing. */
  private readonly given = new Map<string, ObjectAcl>()
  /** The tables with a policy that PostgreSQL would not take. */
  private readonly broken = new Set<string>()

  /** `attempt` runs one statement with text from the warehouse, and returns its error. */
  constructor(
    private readonly postgres: Postgres,
    private readonly attempt: (statement: string) => SqlError | undefined,
  ) {}

  forget(key: string): void {
    this.given.delete(key)
  }

  /** Takes all the objects that the instance has. `isReshaped` tells that some have come or gone. */
  follow(objects: readonly CatalogObject[], isReshaped: boolean): void {
    const roles = objects.find((object) => object.roles)?.roles ?? this.roles
    const rolesDiffer = JSON.stringify(roles) !== JSON.stringify(this.roles)
    if (rolesDiffer) this.putRoles(roles)
    const unsound = isReshaped ? this.unsoundTables() : new Set()
    const due = objects.flatMap(({ key, guard }) => {
      const isCurrent = isDeepStrictEqual(guard?.access, this.given.get(key)?.access)
      if (!guard || (isCurrent && !unsound.has(guard.name))) return []
      this.given.set(key, guard)
      return guard
    })
    if (!rolesDiffer && due.length === 0) return
    this.putGuards(due)
    this.postgres.run(sql.RECORD_DEPENDENCIES)
    this.postgres.vacuumNowAndThen(due.length + roles.length)
  }

  private putRoles(roles: readonly Role[]): void {
    this.postgres.run(sql.CLEAR_ROLES)
    for (const statement of sql.PUT_ROLES) this.postgres.query(statement, [JSON.stringify(roles)])
    this.roles = roles
  }

  /** Dropping a shadow table drops the policies that read it, and a missing restrictive one would let rows out. */
  private unsoundTables(): Set<unknown> {
    const expected = [...this.given.values()].flatMap(({ name, access }) =>
      access?.policies ? { name, policies: access.policies.length } : [],
    )
    const short = expected.length > 0 ? this.postgres.query(sql.SHORT_OF_POLICIES, [JSON.stringify(expected)]) : []
    return new Set([...this.broken, ...short.flat()])
  }

  private putGuards(guards: readonly ObjectAcl[]): void {
    for (const [kind, statements] of Object.entries(sql.PUT_GUARDS)) {
      const ofKind = guards.filter((guard) => guard.kind === kind)
      if (ofKind.length === 0) continue
      const json = JSON.stringify(ofKind.map(({ name, access = ADMINISTRATOR_ONLY }) => ({ name, ...access })))
      for (const statement of statements) this.postgres.query(statement, [json])
      if (kind === 'relation')
        for (const [drop] of this.postgres.query(sql.DROP_POLICIES, [json])) this.postgres.run(`${drop}`)
    }
    for (const { name, access } of guards) {
      this.broken.delete(name)
      for (const policy of access?.policies ?? []) this.putPolicy(name, policy)
    }
  }

  private putPolicy(table: string, policy: Policy): void {
    if (this.attempt(creationOf(table, policy))) {
      this.broken.add(table)
      this.postgres.query(creationOf(table, denyingAll(policy)))
    }
    this.postgres.query(sql.SET_POLICY_ROLES, [table, policy.name, `{${policy.roles}}`])
  }
}

function creationOf(table: string, { name, permissive, command, using, check }: Policy): string {
  return `create policy ${identifier(name)} on ${table} as ${permissive ? 'permissive' : 'restrictive'} for ${command}
    ${using ? `using (${using})` : ''} ${check ? `with check (${check})` : ''}`
}
