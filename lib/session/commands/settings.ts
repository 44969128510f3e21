import type { Node, VariableSetStmt } from 'libpg-query'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import { findToken, literalOf, type Statement } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, TRANSACTION_MODES } from '../backend/index.js'
import { IDENTITY_SETTINGS, OPTIONS } from '../settings/index.js'
import type { CommandHandler } from './handler.js'
import { textColumn, textRows } from './text-rows.js'
import { setModes, warnOutsideBlock } from './transactions.js'

const NAME_LISTS = ['search_path', 'temp_tablespaces', 'local_preload_libraries', 'session_preload_libraries']
const LISTS = [...NAME_LISTS, 'datestyle', 'createrole_self_grant', 'restrict_nonsystem_relation_kind']

/** The one string that SET's arguments stand for. */
function joinArguments(name: string, args: readonly Node[]): string {
  const key = name.toLowerCase()
  if (args.length > 1 && !LISTS.includes(key)) {
    throw new SqlError('invalid_parameter_value', `SET ${name} takes only one argument`)
  }
  const items = args.map((arg) => {
    const text = literalOf(arg)
    if (text === undefined) throw new SqlError('syntax_error', `SET ${name} takes only constants`)
    return NAME_LISTS.includes(key) && !/^[a-z_][a-z0-9_]*$/.test(text) ? identifier(text) : text
  })
  return items.join(', ')
}

export async function valueToSet(
  { text, tree }: Pick<Statement<'VariableSetStmt'>, 'text' | 'tree'>,
  session: Session,
  caller: Caller,
): Promise<string> {
  const { kind, name = '', args = [] } = tree
  if (kind === 'VAR_SET_CURRENT') return session.settings.describe(name.toLowerCase()).value
  if (!args.some((arg) => 'TypeCast' in arg)) return joinArguments(name, args)
  // The one cast that the grammar allows is that of SET TIME ZONE INTERVAL '5' HOUR.
  const constant = text.slice(findToken(text, (token) => token.text === 'interval')?.start)
  const [interval] = await lookUp(`select ${constant}`, [], session.postgres, caller)
  return `INTERVAL '${interval}'`
}

async function setCharacteristics(session: Session, { name, args }: VariableSetStmt): Promise<void> {
  if (name === 'TRANSACTION SNAPSHOT') throw notSupported('SET TRANSACTION SNAPSHOT')
  if (name === 'TRANSACTION') warnOutsideBlock(session, 'SET TRANSACTION')
  await setModes(session, args, name === 'TRANSACTION' ? '' : 'default_')
}

export const set: CommandHandler<'VariableSetStmt'> = (statement, { session }) =>
  action(async (caller) => {
    const { kind, name = '', is_local: local = false } = statement.tree
    if (local) warnOutsideBlock(session, 'SET LOCAL')
    if (kind === 'VAR_RESET_ALL') session.settings.resetAll([...IDENTITY_SETTINGS, ...TRANSACTION_MODES])
    else if (kind === 'VAR_SET_MULTI') await setCharacteristics(session, statement.tree)
    else if (kind === 'VAR_RESET' || kind === 'VAR_SET_DEFAULT') await session.setConfig(name, null, local)
    else await session.setConfig(name, await valueToSet(statement, session, caller), local)
    return kind === 'VAR_RESET' || kind === 'VAR_RESET_ALL' ? 'RESET' : 'SET'
  })

export const setAmount: CommandHandler<'SetAmountStmt'> = ({ tree: { name, value, local } }, { session }) =>
  action(async () => {
    if (local) warnOutsideBlock(session, 'SET LOCAL')
    await session.setConfig(name, value, local)
    return 'SET'
  })

export const listOptions: CommandHandler<'ListOptionsStmt'> = ({ tree: { all } }, { session: { settings } }) => {
  const listed = [...OPTIONS].filter(([, { level }]) => all || level !== 'development')
  const rows = (): string[][] => listed.map(([name, { level }]) => [name, settings.describe(name).value, level])
  return {
    columns: () => ['option', 'value', 'level'].map(textColumn),
    bind: () => () => ({ rows: textRows(rows()), tag: () => 'SHOW' }),
  }
}

export const show: CommandHandler<'VariableShowStmt'> = ({ tree }, { session: { settings } }) => {
  const key = tree.name?.toLowerCase() ?? ''
  const headings = (): string[] => (key === 'all' ? ['name', 'setting', 'description'] : [settings.describe(key).name])
  const rows = (): string[][] =>
    key === 'all'
      ? settings.describeAll().map(({ name, value, description }) => [name, value, description])
      : [[settings.describe(key).value]]
  return {
    columns: () => headings().map(textColumn),
    bind: () => () => ({ rows: textRows(rows()), tag: () => 'SHOW' }),
  }
}
