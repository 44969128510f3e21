// INSERT OVERWRITE and OPTIMIZE.
import type { ClauseRule, QualifiedName, TokenReader } from '../token-reader.js'

export const overwrite: ClauseRule<true> = {
  cue: /\boverwrite\b/i,
  standIn: 'into',
  read(reader): true | undefined {
    if (reader.peek(-1)?.text !== 'insert' || reader.peek()?.depth !== 0 || !reader.take('overwrite')) return undefined
    // Spark's spelling, and Snowflake's.
    if (!reader.take('table')) reader.take('into')
    return true
  },
}

export function readOptimize(reader: TokenReader): Readonly<{ table: QualifiedName; condition?: string }> | undefined {
  if (!reader.take('optimize')) return undefined
  reader.take('table')
  const table = reader.qualifiedName()
  return reader.take('where') ? { table, condition: reader.textUntil('returning').text } : { table }
}
