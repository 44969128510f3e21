const COLUMN_WIDTH = 14

export function printRow(...cells) {
  console.log(cells.map((cell) => String(cell).padStart(COLUMN_WIDTH)).join(''))
}

/** A miss is printed and is no failure: timings depend on the machine, and answers do not. */
export function printTarget(name, value, { atMost, atLeast, unit = '' }) {
  const met = atMost === undefined ? value >= atLeast : value <= atMost
  const target = atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`
  console.log(`${met ? 'pass' : 'MISS'}  ${name}: ${value.toFixed(value < 100 ? 2 : 0)}${unit} (${target}${unit})`)
}
