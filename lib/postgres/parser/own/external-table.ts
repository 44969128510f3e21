// CREATE EXTERNAL TABLE [IF NOT EXISTS] t [(column type, …)] [STORED AS format] LOCATION '…' [WITH (option = value, …)]
import { SqlError } from '../../../common/errors/index.js'
import type { QualifiedName, TokenReader } from '../token-reader.js'

type CreateExternalTable = Readonly<{
  table: QualifiedName
  ifNotExists: boolean
  /** Each type is text for PostgreSQL to read. */
  columns?: readonly Readonly<{ name: string; type: string }>[]
  format?: string
  location: string
  options: Readonly<Record<string, string>>
}>

export function readCreateExternalTable(reader: TokenReader): CreateExternalTable | undefined {
  if (!reader.take('create', 'external', 'table')) return undefined
  const ifNotExists = reader.take('if', 'not', 'exists')
  const table = reader.qualifiedName()
  const columns = reader.peek()?.text === '(' ? reader.list(readColumn) : undefined
  const format = reader.take('stored', 'as') ? reader.name() : undefined
  reader.expect('location')
  const location = reader.string()
  return { table, ifNotExists, columns, format, location, options: reader.take('with') ? readOptions(reader) : {} }
}

function readColumn(reader: TokenReader): Readonly<{ name: string; type: string }> {
  return { name: reader.name(), type: reader.textUntil(',').text }
}

/** The equals sign may be left out, as in COPY, and so may the value `true`. */
function readOptions(reader: TokenReader): Record<string, string> {
  const options = new Map<string, string>()
  reader.list(() => {
    const { position } = reader
    const name = reader.takeString() ?? reader.name()
    if (options.has(name)) throw new SqlError('syntax_error', 'conflicting or redundant options', { position })
    const hasValue = reader.take('=') || ![',', ')'].includes(reader.peek()?.text ?? '')
    options.set(name, hasValue ? reader.literal() : 'true')
  })
  return Object.fromEntries(options)
}
