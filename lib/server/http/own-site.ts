import type { IncomingMessage } from 'node:http'
import { isIP } from 'node:net'
import type { Route } from './router.js'

/** A name or a bracketed address, and perhaps a port. */
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/

/** Another site can point a name of its own at this machine, but neither an address nor `localhost`. */
function isOwnHost(host: string, names: readonly string[]): boolean {
  const [, address, name = address ?? ''] = HOST.exec(host) ?? []
  return isIP(name) !== 0 || name === 'localhost' || names.some((own) => own.toLowerCase() === name)
}

function faultOf({ method, headers }: IncomingMessage, names: readonly string[]): string | undefined {
  const host = headers.host?.toLowerCase() ?? ''
  if (!isOwnHost(host, names)) return 'this host name is not in http_hosts'
  const { origin, 'sec-fetch-site': site = 'none', 'sec-fetch-dest': destination } = headers
  const isOwnOrigin = origin === undefined || origin === `http://${host}` || origin === `https://${host}`
  const followsLink = method === 'GET' && destination === 'document'
  if (isOwnOrigin && (site === 'none' || site === 'same-origin' || followsLink)) return undefined
  return 'requests from other sites are refused'
}

/** Refuses what a browser sends on behalf of another site. `names` are the host names that the gateway goes by. */
export function forOwnSite(names: readonly string[], route: Route): Route {
  return (request, parameters) => {
    const fault = faultOf(request, names)
    return fault ? { status: 403, body: `${fault}\n` } : route(request, parameters)
  }
}
