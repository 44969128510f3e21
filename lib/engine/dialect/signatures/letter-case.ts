// DuckDB tests each entry of a column's dictionary just once, unless the test calls PostgreSQL or has a regular expression.

export const isNotAscii = (sql: string): string => `strlen(${sql}) <> length(${sql})`

const GARAY_LETTERS = 22
const garay = (first: number): number[] => Array.from({ length: GARAY_LETTERS }, (_, i) => first + i)

// The pairs of the latest versions of Unicode, which DuckDB's tables lack.
const CAPITALS = String.fromCodePoint(0x1c89, 0xa7cb, 0xa7cc, 0xa7da, 0xa7dc, ...garay(0x10d50))
const SMALL_LETTERS = String.fromCodePoint(0x1c8a, 0x264, 0xa7cd, 0xa7db, 0x19b, ...garay(0x10d70))

/** Neighbouring letters share their first bytes, so a few searches do for all. */
function mayHaveAny(sql: string, letters: string): string {
  const starts = [...letters].map((letter) =>
    Buffer.from(letter)
      .toString('hex', 0, letter.length + 1)
      .toUpperCase(),
  )
  const tests = [...new Set(starts)].map((start) => `contains(hex(${sql}), '${start}')`)
  return `${isNotAscii(sql)} AND (${tests.join(' OR ')})`
}

export function lowerSql(sql: string): string {
  const mended = `translate(lower(${sql}), '${CAPITALS}', '${SMALL_LETTERS}')`
  return `(CASE WHEN ${mayHaveAny(sql, CAPITALS)} THEN ${mended} ELSE lower(${sql}) END)`
}

/** DuckDB gives ß a capital, and PostgreSQL leaves it alone. */
export function upperSql(sql: string): string {
  const around = `array_to_string(list_transform(string_split(${sql}, 'ß'), lambda part: upper(part)), 'ß')`
  const mended = `translate(${around}, '${SMALL_LETTERS}', '${CAPITALS}')`
  return `(CASE WHEN ${mayHaveAny(sql, `ß${SMALL_LETTERS}`)} THEN ${mended} ELSE upper(${sql}) END)`
}
