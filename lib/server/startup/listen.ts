import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import { type AddressInfo, BlockList, type Server } from 'node:net'
import { SqlError } from '../../common/errors/index.js'

const LOOPBACK = new BlockList()
LOOPBACK.addSubnet('127.0.0.0', 8)
LOOPBACK.addAddress('::1', 'ipv6')

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is unknown',
  EAI_AGAIN: 'the host name could not be looked up',
}

export const formatAddress = (host: string, port: number): string =>
  `${host.includes(':') ? `[${host}]` : host}:${port}`

/** Resolves to the port, which is a free one if 0 was asked for. */
export async function listen(server: Server, host: string, port: number, mayBeRemote: boolean): Promise<number> {
  try {
    const { address, family } = await lookup(host)
    if (!address || !(mayBeRemote || LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4'))) {
      throw new Error('without authentication, only loopback addresses are allowed (see --insecure)')
    }
    await once(server.listen({ host: address, port, backlog: 1024 }), 'listening')
    return (server.address() as AddressInfo).port
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    const reason = REASONS[code] ?? message
    throw new SqlError('system_error', `could not listen on ${formatAddress(host, port)}: ${reason}`, { cause })
  }
}
