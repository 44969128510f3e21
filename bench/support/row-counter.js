// A client that frames messages and decodes no values. Ordinary drivers are slower than either server under test.
import net from 'node:net'
import { crc32 } from 'node:zlib'
import { serialize } from 'pg-protocol'
import { defer } from '../../scripts/harness/cleanup.js'

const HEADER_BYTES = 5
const READ_BYTES = 1 << 20
const [DATA_ROW, ERROR_RESPONSE, READY_FOR_QUERY] = Buffer.from('DEZ')

/** Returns a function that takes chunks, and calls `onMessage(buffer, start, end)` for each whole message. */
function framer(onMessage) {
  const buffer = Buffer.allocUnsafe(2 * READ_BYTES)
  let length = 0
  return (chunk) => {
    length += chunk.copy(buffer, length)
    let start = 0
    while (start + HEADER_BYTES <= length) {
      const end = start + 1 + buffer.readInt32BE(start + 1)
      if (end > length) break
      onMessage(buffer, start, end)
      start = end
    }
    length = buffer.copy(buffer, 0, start, length)
  }
}

const inBinary = (text) =>
  Buffer.concat([serialize.parse({ text }), serialize.bind({ binary: true }), serialize.execute(), serialize.sync()])

export async function connectRowCounter({ host, port, user, database }) {
  let current
  const push = framer((buffer, start, end) => {
    if (buffer[start] === DATA_ROW) {
      current.tally.rows++
      current.tally.bytes += end - start
      if (current.verify) current.tally.checksum += crc32(buffer.subarray(start, end))
    } else if (buffer[start] === ERROR_RESPONSE) {
      current.reject(new Error(buffer.toString('utf8', start + HEADER_BYTES, end).replaceAll('\0', ' ')))
    } else if (buffer[start] === READY_FOR_QUERY) {
      current.resolve(current.tally)
    }
  })
  const onread = { buffer: Buffer.allocUnsafe(READ_BYTES), callback: (size, chunk) => push(chunk.subarray(0, size)) }
  const socket = net.connect({ host, port, onread })
  socket.on('error', (error) => current.reject(error))
  socket.on('close', () => current.reject(new Error('the server closed the connection')))
  defer(() => socket.destroy())

  const exchange = (message, verify) =>
    new Promise((resolve, reject) => {
      current = { resolve, reject, verify, tally: { rows: 0, bytes: 0, checksum: 0 } }
      socket.write(message)
    })
  await exchange(serialize.startup({ user, database }))

  return {
    /** With `verify`, also sums a checksum of each row, which does not depend on their order. */
    count: (sql, { verify = false, format = 'text' } = {}) =>
      exchange(format === 'text' ? serialize.query(sql) : inBinary(sql), verify),
    stopReadingFor(ms) {
      socket.pause()
      setTimeout(() => socket.resume(), ms)
    },
  }
}
