import type { QualifiedName, TokenReader } from '../token-reader.js'
import { findToken } from '../tokens.js'

type SetCached = Readonly<{ table: QualifiedName; missingOk: boolean; isCached: boolean; condition?: string }>

/** `ALTER TABLE t SET CACHED [WHERE condition]` and `ALTER TABLE t SET UNCACHED` */
export function readSetCached(reader: TokenReader): SetCached | undefined {
  if (!reader.take('alter', 'table') || !findToken(reader.sql, ({ text }) => /^(un)?cached$/.test(text)))
    return undefined
  const missingOk = reader.take('if', 'exists')
  if (reader.take('only') && reader.peek()?.text === '(') return undefined
  const table = reader.qualifiedName()
  if (reader.take('set', 'uncached')) return { table, missingOk, isCached: false }
  if (!reader.take('set', 'cached')) return undefined
  const condition = reader.take('where') ? reader.textUntil().text : undefined
  return { table, missingOk, isCached: true, condition }
}
