import type { DefElem } from 'libpg-query'
import { type Condition, SqlError } from '../../common/errors/index.js'
import { LEVELS, type Style } from '../../monitor/explain/index.js'
import { literalOf, positionOf, type Statement } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'

const FORMATS = ['text', 'json', 'yaml', 'xml'] as const

export type ExplainOptions = Readonly<
  Record<'analyze' | 'verbose' | 'costs' | 'timing' | 'summary', boolean> & { format: (typeof FORMATS)[number] }
>

/** Those that say nothing of a query on tables are accepted all the same, since tools send them. */
const SWITCHES = 'analyze verbose costs timing summary settings buffers wal memory generic_plan'.split(' ')
const CHOICES: Readonly<Record<string, readonly string[]>> = {
  format: FORMATS,
  serialize: ['off', 'none', 'text', 'binary'],
}
const [ON, OFF] = [/^(true|on|1)$/i, /^(false|off|0)$/i]

export function readExplainOptions(statement: Statement<'ExplainStmt'>): ExplainOptions {
  const given = new Map<string, string>()
  for (const node of statement.tree.options ?? []) {
    if ('DefElem' in node) given.set(node.DefElem.defname ?? '', checked(node.DefElem, statement))
  }
  const isOn = (name: string, otherwise = false): boolean =>
    given.has(name) ? !/^(off|none)$/.test(given.get(name) ?? '') : otherwise
  const analyze = isOn('analyze')
  const unmet = ['wal', 'timing', 'serialize'].find((name) => isOn(name) && !analyze)
  if (unmet) throw new SqlError('invalid_parameter_value', `EXPLAIN option ${unmet.toUpperCase()} requires ANALYZE`)
  if (isOn('generic_plan')) {
    throw new SqlError('feature_not_supported', 'EXPLAIN option GENERIC_PLAN is not supported', {
      detail: "The files to read depend on the parameters' values.",
    })
  }
  return {
    analyze,
    verbose: isOn('verbose'),
    costs: isOn('costs', true),
    timing: isOn('timing', true),
    summary: isOn('summary', analyze),
    format: FORMATS.find((format) => format === given.get('format')) ?? 'text',
  }
}

function checked({ defname: name = '', arg, location }: DefElem, statement: Statement): string {
  const fail = (condition: Condition, message: string): never => {
    throw new SqlError(condition, message, { position: positionOf(statement, location) })
  }
  const value = literalOf(arg)
  if (SWITCHES.includes(name)) {
    if (value === undefined || ON.test(value)) return 'on'
    if (OFF.test(value)) return 'off'
    throw new SqlError('syntax_error', `${name} requires a Boolean value`)
  }
  if (!Object.hasOwn(CHOICES, name)) return fail('syntax_error', `unrecognized EXPLAIN option "${name}"`)
  if (value === undefined && name === 'format') throw new SqlError('syntax_error', 'format requires a parameter')
  if (value === undefined || CHOICES[name]?.includes(value)) return value ?? 'text'
  return fail('invalid_parameter_value', `unrecognized value for EXPLAIN option "${name}": "${value}"`)
}

export const levelOf = ({ settings }: Session): number =>
  LEVELS.indexOf(settings.get('explain_level') as (typeof LEVELS)[number])

export function styleOf({ verbose, costs, timing }: ExplainOptions, session: Session): Style {
  return { level: verbose ? LEVELS.length - 1 : levelOf(session), estimates: costs, timing }
}
