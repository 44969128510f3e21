import type { ClauseRule } from '../token-reader.js'
import { blockCommentsAfter, findToken, type Token } from '../tokens.js'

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
