import { notSupported, SqlError } from '../../common/errors/index.js'
import { isSameTable, type PrimitiveType, type TableName } from '../../lake/table/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import type { QualifiedName } from '../../postgres/parser/index.js'
import { action } from '../backend/index.js'
import { MAX_PRECISION } from '../ddl/index.js'
import type { CommandHandler } from './handler.js'

const TAG = 'CREATE TABLE'
const KINDS = [
  'bool',
  'int2',
  'int4',
  'int8',
  'float4',
  'float8',
  'text',
  'bytea',
  'date',
  'time',
  'timestamp',
  'timestamptz',
  'uuid',
  'jsonb',
] as const

export const createExternalTable: CommandHandler<'CreateExternalTableStmt'> = ({ tree }, { session }) =>
  action(async (caller) => {
    const { postgres } = session
    const { table: written, ifNotExists, columns: declared, ...spec } = tree
    const catalog = session.transaction.writer(TAG)
    // Whoever may name a location may read any file that the gateway can.
    if (!(await postgres.findRole(caller.context.role, caller.catalog))?.superuser) {
      throw new SqlError('insufficient_privilege', 'permission denied to create an external table', {
        detail: 'Only administrators may name files.',
      })
    }
    const table = await nameOf(written, postgres, caller)
    const { tables, unreadable } = await catalog.list()
    if (ifNotExists && [...tables, ...unreadable].some((other) => isSameTable(other, table))) {
      session.notice({
        code: '42P07',
        severity: 'NOTICE',
        message: `relation "${table.name}" already exists, skipping`,
      })
      return TAG
    }
    const columns = []
    for (const { name, type } of declared ?? []) columns.push({ name, type: await typeOf(type, postgres, caller) })
    await catalog.apply({
      kind: 'create-external-table',
      table,
      spec: columns.length > 0 ? { ...spec, columns } : spec,
    })
    return TAG
  })

async function nameOf({ parts }: QualifiedName, postgres: EmbeddedPostgres, caller: Caller): Promise<TableName> {
  if (parts.length > 2)
    throw new SqlError('syntax_error', `improper relation name (too many dotted names): ${parts.join('.')}`)
  const schema = parts.at(-2) ?? (await lookUp('select current_schema', [], postgres, caller))[0]
  if (!schema) throw new SqlError('invalid_schema_name', 'no schema has been selected to create in')
  return { schema, name: parts.at(-1) as string }
}

async function typeOf(text: string, postgres: EmbeddedPostgres, caller: Caller): Promise<PrimitiveType> {
  const sql = 'select typname, format_type(oid, to_regtypemod($1)) from pg_type where oid = $1::text::regtype'
  const [name, spelling = text] = await lookUp(sql, [text], postgres, caller)
  const [, precision, scale] = /^numeric\((\d+),(\d+)\)$/.exec(spelling)?.map(Number) ?? []
  if (precision && scale !== undefined && scale <= precision && precision <= MAX_PRECISION) {
    return { kind: 'numeric', precision, scale }
  }
  const kind = name === 'varchar' ? 'text' : KINDS.find((known) => known === name)
  if (kind && !spelling.includes('(')) return { kind }
  throw notSupported(`type ${spelling} in an external table`)
}
