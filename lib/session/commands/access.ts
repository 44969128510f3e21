// The statements about roles and privileges. PostgreSQL tries each, and `keepAccess` stores what it did.

import type { GrantStmt, RoleSpec } from 'libpg-query'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import { rolesOf } from '../../lake/privileges/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import { type Excerpt, type Statement, unsupported } from '../../postgres/parser/index.js'
import type { Command } from '../backend/index.js'
import { addRoleSettings, Entries } from '../ddl/index.js'
import { checkValue } from '../settings/index.js'
import type { Handlers, Preparation } from './handler.js'
import { valueToSet } from './settings.js'
import { define, type SessionWork } from './work.js'

// A warehouse has no sequences and no functions of its own, but scripts grant on all of them in passing.
const GRANTABLE = /^OBJECT_(TABLE|SCHEMA|DATABASE|SEQUENCE)$/
const ROUTINES = /^OBJECT_(FUNCTION|PROCEDURE|ROUTINE)$/

const plain = (command: string) => (statement: Excerpt, preparation: Preparation) =>
  define(command, statement, preparation)

export const ACCESS: Handlers = {
  CreateRoleStmt: plain('CREATE ROLE'),
  AlterRoleStmt: plain('ALTER ROLE'),
  DropRoleStmt: plain('DROP ROLE'),
  CreatePolicyStmt: plain('CREATE POLICY'),
  AlterPolicyStmt: plain('ALTER POLICY'),
  AlterDefaultPrivilegesStmt: plain('ALTER DEFAULT PRIVILEGES'),
  DropOwnedStmt: plain('DROP OWNED'),
  ReassignOwnedStmt: plain('REASSIGN OWNED'),
  GrantRoleStmt: (statement, preparation) =>
    define(statement.tree.is_grant ? 'GRANT ROLE' : 'REVOKE ROLE', statement, preparation),
  GrantStmt(statement, preparation): Command {
    const command = statement.tree.is_grant ? 'GRANT' : 'REVOKE'
    checkGrant(command, statement.tree)
    return define(command, statement, preparation)
  },
  AlterOwnerStmt(statement, preparation): Command {
    if (statement.tree.objectType !== 'OBJECT_SCHEMA') throw unsupported(statement.text)
    return define('ALTER SCHEMA', statement, preparation)
  },
  AlterRoleSetStmt(statement, preparation): Command {
    const { role, database } = statement.tree
    if (!role) throw notSupported('ALTER ROLE ALL')
    // PostgreSQL knows none of Lakewire's options. This changes nothing, but asks who may alter the role.
    const place = database ? `in database ${identifier(database)}` : ''
    const text = `alter role ${specOf(role)} ${place} reset application_name`
    return define('ALTER ROLE', { text }, preparation, (work, { basis }) =>
      setForRole(work, new Entries(basis), nameOf(role, work.caller), statement),
    )
  },
}

function checkGrant(command: string, { objtype = 'OBJECT_TABLE', targtype, objects = [] }: GrantStmt): void {
  const inOwnSchemas =
    targtype === 'ACL_TARGET_ALL_IN_SCHEMA' && !/"(pg_|information_schema")/.test(JSON.stringify(objects))
  if (GRANTABLE.test(objtype) || (ROUTINES.test(objtype) && inOwnSchemas)) return
  throw notSupported(`${command} ON ${objtype.replace('OBJECT_', '').replaceAll('_', ' ')}`)
}

function specOf({ roletype = 'ROLESPEC_CSTRING', rolename }: RoleSpec): string {
  return rolename === undefined ? roletype.replace('ROLESPEC_', '') : identifier(rolename)
}

function nameOf({ roletype, rolename }: RoleSpec, { context }: Caller): string {
  return rolename ?? (roletype === 'ROLESPEC_SESSION_USER' ? context.user : context.role)
}

async function setForRole(
  { session, caller, catalog }: SessionWork,
  entries: Entries,
  roleName: string,
  { text, tree: { setstmt: tree = {} } }: Statement<'AlterRoleSetStmt'>,
): Promise<void> {
  const role = rolesOf(entries.basis).named(roleName)
  if (!role) throw notSupported(`changing the predefined role "${roleName}"`)
  const setting = tree.name?.toLowerCase() ?? ''
  if (tree.kind === 'VAR_SET_MULTI' || /^(session_authorization|is_superuser)$/.test(setting)) {
    throw new SqlError('cant_change_runtime_param', `parameter "${setting}" cannot be set for a role`)
  }
  const settings = new Map(tree.kind === 'VAR_RESET_ALL' ? [] : Object.entries(role.settings ?? {}))
  settings.delete(setting)
  if (tree.kind === 'VAR_SET_VALUE' || tree.kind === 'VAR_SET_CURRENT') {
    const value = await valueToSet({ text, tree }, session, caller)
    const { postgres } = session
    settings.set(
      setting,
      setting === 'role' ? value : await checkValue(setting, value, caller.context, postgres, catalog),
    )
  }
  addRoleSettings(entries, role, settings)
  await entries.applyTo(catalog)
}
