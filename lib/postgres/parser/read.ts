import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { LRUCache } from 'lru-cache'
import pLimit from 'p-limit'
import { SqlError } from '../../common/errors/index.js'
import { mightHaveOwnClause } from './own-grammar.js'
import type { Parsed } from './parser-thread.js'
import { parseStatements, type Statement } from './statement.js'

/** A longer text is parsed on a thread of its own, so that other sessions do not wait for it. */
const LONG_TEXT = 16 * 1024
const PARSER_THREADS = 2

const QUERY_START = /^(?:[ \t\n\r(]|--[^\n\r]*[\n\r]|\/\*[^*]*(?<!\/)\*\/)*(?:select|with|values|table)\b/i
const MAYBE_MORE = /;\s*\S|\b(?:into|update|delete)\b/i

const recent = new LRUCache<string, readonly Statement[]>({
  maxSize: 1024 * 1024,
  sizeCalculation: (_, sql) => sql.length + 256,
})

const withThread = pLimit(PARSER_THREADS)

/** Splits and classifies what a client sent. */
export async function readStatements(sql: string, signal: AbortSignal): Promise<readonly Statement[]> {
  const plain = asPlainQuery(sql)
  if (plain) return [plain]
  if (sql.length > LONG_TEXT) return withThread(() => parseOnThread(sql, signal))
  let statements = recent.get(sql)
  if (!statements) {
    statements = await parseStatements(sql)
    recent.set(sql, statements)
  }
  return statements
}

/**
 * What is evidently one query that writes nothing is parsed by the embedded PostgreSQL alone. The searches only skip a
 * parse that would find the same, and any doubt leads to that parse.
 */
function asPlainQuery(sql: string): Statement | undefined {
  if (!QUERY_START.test(sql) || MAYBE_MORE.test(sql) || mightHaveOwnClause(sql)) return undefined
  const end = sql.indexOf(';')
  return { kind: 'SelectStmt', tree: {}, text: end < 0 ? sql : sql.slice(0, end), offset: 0, terminated: end >= 0 }
}

async function parseOnThread(sql: string, signal: AbortSignal): Promise<Statement[]> {
  signal.throwIfAborted()
  const thread = new Worker(new URL('./parser-thread.js', import.meta.url), { workerData: sql, execArgv: [] })
  try {
    const [reply] = await once(thread, 'message', { signal })
    const parsed: Parsed = JSON.parse(reply)
    if ('error' in parsed) throw SqlError.from(parsed.error)
    return parsed.statements
  } catch (error) {
    throw signal.aborted ? signal.reason : error
  } finally {
    await thread.on('error', () => {}).terminate()
  }
}
