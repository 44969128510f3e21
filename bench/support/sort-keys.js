// Rows that tie under ORDER BY may come in any order, and LIMIT may keep any of them. To judge an answer we need the
// sort keys of the expected rows, and all the rows that tie with the last one.

/** Blanks out comments, quoted text and whatever is in parentheses, so that a search finds only outermost clauses. */
function outermost(sql) {
  const blank = (text) => ' '.repeat(text.length)
  let depth = 0
  return sql.replace(/--.*|'[^']*'|"[^"]*"/g, blank).replace(/./gs, (character) => {
    if (character === '(') depth++
    if (character === ')') depth--
    return depth > 0 ? ' ' : character
  })
}

function splitAtCommas(list) {
  let start = 0
  return outermost(list)
    .split(',')
    .map(({ length }) => {
      start += length + 1
      return list.slice(start - length - 1, start - 1).trim()
    })
}

const withoutDirection = (key) => key.replace(/(\s+(asc|desc))?(\s+nulls\s+(first|last))?$/i, '')

function outputPosition(key, columnNames) {
  if (/^\d+$/.test(key)) return Number(key) - 1
  return columnNames.indexOf(key.startsWith('"') ? key.slice(1, -1) : key.toLowerCase())
}

/**
 * Rewrites a benchmark query to return its ties, and any sort keys that it lacks as further columns.
 * `keys` are the positions of the sort keys in the rewritten query's rows.
 */
export function exposeSortKeys(query, columnNames) {
  const [, body, limitText] = /^(.*?)(?:\blimit\s+(\d+))?[\s;]*$/is.exec(query)
  const limit = limitText === undefined ? undefined : Number(limitText)
  const orderBy = /\border\s+by\b/i.exec(outermost(body))
  if (!orderBy) return { sql: body, keys: [], limit }

  const added = []
  const keys = splitAtCommas(body.slice(orderBy.index + orderBy[0].length))
    .map(withoutDirection)
    .map((key) => {
      const position = outputPosition(key, columnNames)
      return position >= 0 ? position : columnNames.length + added.push(`, (${key}) as sort_key `) - 1
    })
  const from = outermost(body).search(/\bfrom\b/i)
  const ties = limit === undefined ? '' : ` fetch first ${limit} rows with ties`
  return { sql: body.slice(0, from) + added.join('') + body.slice(from) + ties, keys, limit }
}
