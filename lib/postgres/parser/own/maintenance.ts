// ALTER TABLE … EXECUTE, as Trino has it, and the statements for branches and tags, as Spark has them.

import { MILLIS_PER_DAY } from '../../../lake/table/index.js'
import type { QualifiedName, TokenReader } from '../token-reader.js'
import { findToken } from '../tokens.js'
import type { TextSpan } from './as-of.js'

export type ProcedureArgument = Readonly<{ name?: string; expression: TextSpan; position: number }>

type RefType = 'branch' | 'tag'

export type MaintenanceAction =
  | Readonly<{ kind: 'execute'; procedure: string; position: number; given: readonly ProcedureArgument[] }>
  | Readonly<{
      kind: 'create-ref'
      type: RefType
      name: string
      version?: TextSpan
      retainMs?: number
      ifExists: 'fail' | 'keep' | 'replace'
    }>
  | Readonly<{ kind: 'drop-ref'; type: RefType; name: string; missingOk: boolean }>

const KEYWORDS_OF_ACTIONS = ['execute', 'branch', 'tag']
const UNITS_MS = { days: MILLIS_PER_DAY, hours: 3_600_000, minutes: 60_000 }

export function readMaintenance(
  reader: TokenReader,
): Readonly<{ table: QualifiedName; task: MaintenanceAction }> | undefined {
  if (!reader.take('alter', 'table') || reader.take('if', 'exists')) return undefined
  if (!findToken(reader.sql, ({ text }) => KEYWORDS_OF_ACTIONS.includes(text))) return undefined
  const table = reader.qualifiedName()
  const task = readExecute(reader) ?? readCreate(reader) ?? readDrop(reader)
  return task && { table, task }
}

function readExpression(reader: TokenReader, ...until: string[]): TextSpan {
  const start = reader.peek()?.start ?? reader.sql.length
  return { start, end: start + reader.textUntil(...until).text.length }
}

function readArgument(reader: TokenReader): ProcedureArgument {
  const { position, at } = reader
  const name = reader.takeName()
  if (name && reader.take('=', '>')) return { name, position, expression: readExpression(reader, ',') }
  reader.at = at
  return { position, expression: readExpression(reader, ',') }
}

function readExecute(reader: TokenReader): MaintenanceAction | undefined {
  if (!reader.take('execute')) return undefined
  const { position } = reader
  return { kind: 'execute', position, procedure: reader.name(), given: reader.peek() ? reader.list(readArgument) : [] }
}

const takeType = (reader: TokenReader): RefType | undefined =>
  (['branch', 'tag'] as const).find((type) => reader.take(type))

function readCreate(reader: TokenReader): MaintenanceAction | undefined {
  if (!reader.take('create')) return undefined
  const replaces = reader.take('or', 'replace')
  const type = takeType(reader)
  if (!type) throw reader.unexpected()
  const keeps = !replaces && reader.take('if', 'not', 'exists')
  const name = reader.name()
  const version = reader.take('as', 'of', 'version') ? readExpression(reader, 'retain') : undefined
  const retainMs = reader.take('retain') ? readRetention(reader) : undefined
  return { kind: 'create-ref', type, name, version, retainMs, ifExists: replaces ? 'replace' : keeps ? 'keep' : 'fail' }
}

function readRetention(reader: TokenReader): number {
  if (!/^[1-9]\d{0,6}(?![\d.])/.test(reader.sql.slice(reader.peek()?.start))) throw reader.unexpected()
  const count = Number(reader.number())
  const unit = Object.entries(UNITS_MS).find(([name]) => reader.take(name) || reader.take(name.slice(0, -1)))
  if (!unit) throw reader.unexpected()
  return count * unit[1]
}

/** Without a name after it, `DROP tag` drops a column. */
function readDrop(reader: TokenReader): MaintenanceAction | undefined {
  const type = reader.take('drop') && takeType(reader)
  if (!type || reader.take('cascade') || reader.take('restrict')) return undefined
  const missingOk = reader.take('if', 'exists')
  const name = reader.takeName()
  return name === undefined ? undefined : { kind: 'drop-ref', type, name, missingOk }
}
