import { setTimeout as sleep } from 'node:timers/promises'

export const ENDLESS =
  'select count(*) from orders a, orders b, orders c, orders d where a.id + b.id + c.id + d.id = 3 * a.quantity'
export const MANY_ROWS = 'select a.id from orders a, orders b, orders c'
export const QUICK = 'select count(*)::int from orders where quantity > 0'

/** Gives whole numbers below a bound. */
export function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1
  return (bound) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return Math.floor(((state >>> 0) / 2 ** 32) * bound)
  }
}

export const rowsOf = async (client, text, values) => (await client.query({ text, values, rowMode: 'array' })).rows

export const scalarOf = async (client, text, values) => (await rowsOf(client, text, values))[0]?.[0]

/** Resolves to the error, so that nothing goes unhandled while the test does other things. */
export const outcomeOf = (client, text) => client.query(text).catch((error) => error)

/** Waits for as long as it takes: a condition that never comes true times the test out. */
export async function until(isTrue) {
  while (!(await isTrue())) await sleep(20)
}
