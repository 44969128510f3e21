// The statements that describe a table, and those that make the gateway look at one again.
import type { QualifiedName, TokenReader } from '../token-reader.js'

export type ShowMetadata = Readonly<{
  what: 'history' | 'files' | 'partitions' | 'table-stats' | 'column-stats'
  table: QualifiedName
}>

export function readShowMetadata(reader: TokenReader): ShowMetadata | undefined {
  if (reader.take('describe', 'history')) return { what: 'history', table: reader.qualifiedName() }
  if (reader.take('show', 'files', 'in')) return { what: 'files', table: reader.qualifiedName() }
  if (reader.take('show', 'table', 'stats')) return { what: 'table-stats', table: reader.qualifiedName() }
  if (reader.take('show', 'column', 'stats')) return { what: 'column-stats', table: reader.qualifiedName() }
  // Without a name, it asks for a setting.
  const asksPartitions = reader.take('show', 'partitions') && reader.peek() && reader.peek()?.text !== '.'
  return asksPartitions ? { what: 'partitions', table: reader.qualifiedName() } : undefined
}

export function readShowCreate(reader: TokenReader): Readonly<{ table: QualifiedName }> | undefined {
  return reader.take('show', 'create', 'table') ? { table: reader.qualifiedName() } : undefined
}

export function readRefresh(reader: TokenReader): Readonly<{ tag: string; table?: QualifiedName }> | undefined {
  if (reader.take('invalidate', 'metadata')) {
    return { tag: 'INVALIDATE METADATA', table: reader.peek() && reader.qualifiedName() }
  }
  if (!reader.take('refresh') || reader.take('materialized', 'view')) return undefined
  reader.take('table')
  return { tag: 'REFRESH', table: reader.qualifiedName() }
}
