import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

export const rowsOf = async (client, text, values) => (await client.query({ text, values, rowMode: 'array' })).rows

export const textOf = async (client, text, values) => (await rowsOf(client, text, values)).flat().join('\n')

export async function jsonOf(client, sql, options = '') {
  const [[[described]]] = await rowsOf(client, `explain (format json${options}) ${sql}`)
  return described
}

export const operatorsIn = (operator) => [operator, ...operator.inputs.flatMap(operatorsIn)]

/** The test's own timeout ends a wait that is in vain. */
export async function until(holds) {
  while (!(await holds())) await sleep(20)
}

export async function startServer(t, answer) {
  const server = http.createServer(answer).listen(0, '127.0.0.1')
  await once(server, 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}
