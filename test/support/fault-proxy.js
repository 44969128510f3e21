import { once } from 'node:events'
import http from 'node:http'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { serve } from './http.js'

const half = (bytes) => bytes.subarray(0, bytes.length >> 1)

/** What can go wrong, given the response and a way to get the real reply. */
const FAULTS = {
  unavailable: (response) => response.writeHead(503).end(),
  reset: (response) => response.destroy(),
  silent: () => {},
  async lost(response, forward) {
    await forward()
    response.destroy()
  },
  async cut(response, forward) {
    const { status, headers, bytes } = await forward()
    response.writeHead(status, headers).write(half(bytes), () => response.destroy())
  },
  async stalled(response, forward) {
    const { status, headers, bytes } = await forward()
    response.writeHead(status, headers).write(half(bytes))
  },
}

export const FAULT_NAMES = Object.keys(FAULTS)

/** Stands before an HTTP server. Set `faultFor` to name the fault, if any, that a request meets. `log` has the replies. */
export async function startProxy(target, { latencyMs = 0 } = {}) {
  const proxy = { faultFor: () => undefined, log: [] }
  const server = await serve(async (request, body, response) => {
    const { method, url, headers } = request
    async function forward() {
      const [reply] = await once(http.request(target, { path: url, method, headers }).end(body), 'response')
      const bytes = await buffer(reply)
      proxy.log.push({ method, url, bytes: bytes.length })
      return { status: reply.statusCode, headers: reply.headers, bytes }
    }
    if (latencyMs > 0) await sleep(latencyMs)
    try {
      const fault = FAULTS[proxy.faultFor(request)]
      if (fault) return await fault(response, forward)
      const reply = await forward()
      response.writeHead(reply.status, reply.headers).end(reply.bytes)
    } catch {
      response.destroy()
    }
  })

  /** The bytes of Parquet files that have passed since the last call. */
  const takeDataBytes = () =>
    proxy.log.splice(0).reduce((sum, { url, bytes }) => sum + (/\.parquet(\?|$)/.test(url) ? bytes : 0), 0)
  return Object.assign(proxy, server, { takeDataBytes })
}
