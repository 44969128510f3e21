// The statements that make queries faster and change no answer.

import type { ClauseRule, QualifiedName, TokenReader } from '../token-reader.js'
import { blockCommentsAfter, findToken, type Token } from '../tokens.js'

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

/** `COMPUTE STATS t [(column, …)]` */
export function readComputeStats(
  reader: TokenReader,
): Readonly<{ table: QualifiedName; columns: readonly string[] }> | undefined {
  if (!reader.take('compute', 'stats')) return undefined
  return { table: reader.qualifiedName(), columns: reader.peek() ? reader.list(() => reader.name()) : [] }
}

/** Stands for STRAIGHT_JOIN in the text of a query, and is just as long. */
const STRAIGHT_JOIN_HINT = '/*+straight*/'
const BEFORE_HINT = ['select', 'distinct', 'all']
/** After these, the word is the name of a column. */
const AFTER_COLUMN = /^(?:from|as|[,.)])$/

/** `SELECT [DISTINCT | ALL] STRAIGHT_JOIN …` becomes a comment, which stays with the query wherever its text goes. */
export const straightJoin: ClauseRule<true> = {
  cue: /\bstraight_join\b/i,
  standIn: STRAIGHT_JOIN_HINT,
  read(reader): true | undefined {
    const follows = BEFORE_HINT.includes(reader.peek(-1)?.text ?? '')
    const isHint = follows && !AFTER_COLUMN.test(reader.peek(1)?.text ?? ',')
    return (isHint && reader.take('straight_join')) || undefined
  },
}

/** Whether the hint is a comment of its own where STRAIGHT_JOIN may stand. The search only skips reading the tokens. */
export function hasStraightJoinHint(sql: string): boolean {
  if (!sql.includes(STRAIGHT_JOIN_HINT)) return false
  const isHinted = (token: Token): boolean =>
    BEFORE_HINT.includes(token.text) && [...blockCommentsAfter(sql, token)].includes(STRAIGHT_JOIN_HINT)
  return findToken(sql, isHinted) !== undefined
}
