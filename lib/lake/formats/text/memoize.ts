const MAX_CELLS = 4096
const MAX_CELL_LENGTH = 64

/** Spares a column of few values, such as dates, the parsing of each. It gives up on a column of many. */
export function memoize<Result>(parse: (cell: string) => Result): (cell: string) => Result {
  let known: Map<string, Result> | undefined = new Map()
  return (cell) => {
    if (!known || cell.length > MAX_CELL_LENGTH) return parse(cell)
    const remembered = known.get(cell)
    if (remembered !== undefined || known.has(cell)) return remembered as Result
    const result = parse(cell)
    if (known.set(cell, result).size > MAX_CELLS) known = undefined
    return result
  }
}
