// Judges an answer against PostgreSQL's, allowing only the documented differences.

const NUMERIC = 1700
const FLOATS = [700, 701]

const RELATIVE_TOLERANCE = 1e-12

/** Equal numerics tie, whatever their scales. */
const withoutTrailingZeros = (text) => (text?.includes('.') ? text.replace(/\.?0*$/, '') : text)

function sameValue(actual, expected, type) {
  if (actual === expected) return true
  if (actual === null || expected === null) return false
  return FLOATS.includes(type) && Math.abs(actual - expected) <= RELATIVE_TOLERANCE * Math.abs(expected)
}

/** For each position, the rows that may stand there. Positions that tie share one array. */
function candidatesByPosition({ rows, keys, types }) {
  const keyOf = (row) => JSON.stringify(keys.map((i) => (types[i] === NUMERIC ? withoutTrailingZeros(row[i]) : row[i])))
  const groups = new Map(rows.map((row) => [keyOf(row), []]))
  return rows.map((row) => {
    const group = groups.get(keyOf(row))
    group.push(row)
    return group
  })
}

export const columnsOf = (result) => result.fields.map((field) => ({ name: field.name, type: field.dataTypeID }))

/** Describes the first difference between a node-postgres result and the expected answer, if there is one. */
export function findDifference(result, expected) {
  const [columns, expectedColumns] = [columnsOf(result), expected.columns].map((list) => JSON.stringify(list))
  if (columns !== expectedColumns) return `columns are ${columns}, not ${expectedColumns}`

  const count = Math.min(expected.rows.length, expected.limit ?? Number.POSITIVE_INFINITY)
  if (result.rows.length !== count) return `${result.rows.length} rows, not ${count}`

  const candidates = candidatesByPosition(expected)
  for (const [position, row] of result.rows.entries()) {
    const unused = candidates[position]
    const match = unused.findIndex((other) => row.every((value, i) => sameValue(value, other[i], expected.types[i])))
    if (match < 0) {
      return `row ${position + 1} is ${JSON.stringify(row)}, not ${JSON.stringify(unused[0].slice(0, row.length))}`
    }
    unused.splice(match, 1)
  }
  return undefined
}
