// A coordinator that plays a script, whatever the statement.
import { setTimeout as sleep } from 'node:timers/promises'
import { serve } from '../../support/http.js'

export const failure = (errorName, errorType = 'USER_ERROR', message = 'it failed') => ({
  error: { errorName, errorType, message },
})

/** A query that is never done. */
export const STALLED = { stalled: true }

/**
 * `play` sets the answers to the next requests, POSTs and GETs alike. A step has a reply's own members, or else
 * `status` and `headers`, a raw `body`, or `reset`. The last step of the script, or one marked `last`, ends its query.
 */
export async function startMock(t) {
  let script = []
  const requests = []
  const server = await serve(async ({ method, url, headers }, body, response) => {
    requests.push({ method, url, headers, body: String(body) })
    if (method === 'DELETE' || method === 'HEAD') return response.writeHead(204).end()
    const step = script[0] === STALLED ? await sleep(10, STALLED) : (script.shift() ?? { status: 410 })
    if (step.reset) return response.destroy()
    if (step.status || step.body) return response.writeHead(step.status ?? 200, step.headers).end(step.body)
    const isLast = script.length === 0 || step.last || step.error
    // A coordinator behind a proxy has another name for itself.
    const nextUri = isLast
      ? undefined
      : `${server.url.replace('127.0.0.1', 'localhost')}/v1/statement/q/${requests.length}`
    response.end(JSON.stringify({ id: 'q', nextUri, stats: { state: 'RUNNING' }, ...step }))
  })
  t.teardown(() => server.close())
  const seen = (method) => requests.filter((request) => request.method === method)
  return {
    url: server.url,
    seen,
    play(...steps) {
      script = steps
      requests.length = 0
    },
    async until(method, count = 1) {
      while (seen(method).length < count) await sleep(5)
    },
  }
}
