// HAProxy's PROXY protocol: a header before the client's own bytes, which tells where the client is.
import { isIP, type Socket, SocketAddress } from 'node:net'
import { violation } from './byte-reader.js'

/** It has no address when the proxy speaks for itself, as in a health check. */
type ProxyHeader = Readonly<{ length: number; address?: string; port?: number }>

const V1_SIGNATURE = Buffer.from('PROXY ')
const V1_MAX_LENGTH = 107
const V1_LINE = /^PROXY (?:UNKNOWN.*|TCP([46]) (\S+) (\S+) (\d{1,5}) (\d{1,5}))$/s

const V2_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n')
const V2_FIXED_LENGTH = 16
const [V2_LOCAL, V2_PROXY] = [0x20, 0x21]
/** The length of an address, by the byte that stands for TCP over its family. */
const V2_ADDRESS_BYTES: Readonly<Record<number, number>> = { 17: 4, 33: 16 }

const invalid = (): Error => violation('invalid PROXY protocol header')

/** Undefined until the whole header is in. Throws as soon as the bytes cannot start one. */
export function parseProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const mayStart = (signature: Buffer): boolean =>
    bytes.subarray(0, signature.length).equals(signature.subarray(0, bytes.length))
  if (mayStart(V1_SIGNATURE)) return parseVersion1(bytes)
  if (mayStart(V2_SIGNATURE)) return parseVersion2(bytes)
  throw violation('expected a PROXY protocol header')
}

function parseVersion1(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1_MAX_LENGTH).indexOf('\r\n')
  if (end < 0 && bytes.length < V1_MAX_LENGTH) return undefined
  const match = V1_LINE.exec(bytes.toString('latin1', 0, Math.max(end, 0)))
  if (!match) throw invalid()
  const [, family, address = '', target = '', ...ports] = match
  if (!family) return { length: end + 2 }
  if ([address, target].some((ip) => isIP(ip) !== Number(family) || ip.includes('%'))) throw invalid()
  if (ports.some((port) => Number(port) > 0xffff)) throw invalid()
  return { length: end + 2, address, port: Number(ports[0]) }
}

function parseVersion2(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2_FIXED_LENGTH) return undefined
  const command = bytes.readUInt8(12)
  if (command !== V2_LOCAL && command !== V2_PROXY) throw invalid()
  const length = V2_FIXED_LENGTH + bytes.readUInt16BE(14)
  if (bytes.length < length) return undefined
  const size = V2_ADDRESS_BYTES[bytes.readUInt8(13)]
  if (command === V2_LOCAL || !size) return { length }
  const body = bytes.subarray(V2_FIXED_LENGTH, length)
  if (body.length < 2 * size + 4) throw invalid()
  return { length, address: addressText(body.subarray(0, size)), port: body.readUInt16BE(2 * size) }
}

function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.')
  return new SocketAddress({ family: 'ipv6', address: bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:') }).address
}

/** Takes the header and leaves the socket paused after it. Undefined if the socket closes first. */
export function readProxyHeader(socket: Socket): Promise<ProxyHeader | undefined> {
  return new Promise((resolve, reject) => {
    let received = Buffer.alloc(0)
    function receive(chunk: Buffer): void {
      received = Buffer.concat([received, chunk])
      try {
        const header = parseProxyHeader(received)
        if (!header) return
        socket.pause().off('data', receive).unshift(received.subarray(header.length))
        resolve(header)
      } catch (error) {
        socket.off('data', receive)
        reject(error)
      }
    }
    socket.on('data', receive).once('close', () => resolve(undefined))
  })
}
