// A client that hides nothing of the protocol. Frontend messages come from pg-protocol's `serialize`.
import { EventEmitter, once } from 'node:events'
import net from 'node:net'

export function int32(value) {
  const bytes = Buffer.alloc(4)
  bytes.writeInt32BE(value | 0)
  return bytes
}

/** Any message, well formed or not. A startup packet has the empty code. */
export function frame(code, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
  return Buffer.concat([Buffer.from(code), int32(4 + body.length), body])
}

export function startupPacket(parameters = {}, version = 0x30000) {
  const pairs = Object.entries({ user: 'postgres', ...parameters }).map(([name, value]) => `${name}\0${value}\0`)
  return frame('', int32(version), ...pairs, '\0')
}

/** The whole backend messages at the start of `bytes`, and what is left after them. */
export function cutMessages(bytes) {
  const messages = []
  let at = 0
  while (at + 5 <= bytes.length && at + 1 + bytes.readInt32BE(at + 1) <= bytes.length) {
    const end = at + 1 + bytes.readInt32BE(at + 1)
    messages.push({ code: bytes.toString('latin1', at, at + 1), body: bytes.subarray(at + 5, end) })
    at = end
  }
  return { messages, rest: bytes.subarray(at) }
}

export const codesOf = (messages) => messages.map(({ code }) => code).join('')

export const bodiesOf = (messages, wanted) => messages.filter(({ code }) => code === wanted).map(({ body }) => body)

/** The fields of an error or a notice, by their letters. */
export function diagnosticOf({ body }) {
  const fields = body.toString().split('\0').filter(Boolean)
  return Object.fromEntries(fields.map((field) => [field[0], field.slice(1)]))
}

export class RawClient {
  #events = new EventEmitter()
  #bytes = Buffer.alloc(0)
  #closed = false

  constructor(port) {
    this.socket = net.connect({ host: '127.0.0.1', port, noDelay: true })
    this.socket.on('error', () => {})
    this.socket.on('data', (chunk) => {
      this.#bytes = Buffer.concat([this.#bytes, chunk])
      this.#events.emit('change')
    })
    this.socket.on('close', () => {
      this.#closed = true
      this.#events.emit('change')
    })
  }

  /** A client that has logged in. What the server said meanwhile is its `greeting`. */
  static async connect(port, parameters, version) {
    const client = new RawClient(port)
    client.greeting = await client.exchange(startupPacket(parameters, version))
    return client
  }

  send(...messages) {
    this.socket.write(Buffer.concat(messages))
    return this
  }

  /** Sends messages, and gives the answers up to ReadyForQuery. */
  exchange(...messages) {
    return this.send(...messages).until('Z')
  }

  /** The messages up to the first with this code, or up to the end of the connection. */
  async until(code) {
    const received = []
    for (;;) {
      for (const message of cutMessages(this.#bytes).messages) {
        received.push(message)
        this.#bytes = this.#bytes.subarray(5 + message.body.length)
        if (message.code === code) return received
      }
      if (this.#closed) return received
      await once(this.#events, 'change')
    }
  }

  untilClosed() {
    return this.until(undefined)
  }

  /** The answer to a request for encryption, which is one bare byte. */
  async letter() {
    while (this.#bytes.length === 0 && !this.#closed) await once(this.#events, 'change')
    const letter = this.#bytes.toString('latin1', 0, 1)
    this.#bytes = this.#bytes.subarray(1)
    return letter
  }

  end() {
    this.socket.destroy()
  }
}
