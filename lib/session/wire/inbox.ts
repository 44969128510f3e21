import { violation } from './byte-reader.js'

/** A message's type byte and its body. A startup packet has no type byte. */
export type MessageFrame = Readonly<{ code: string; body: Buffer }>

// The small limit is PostgreSQL's. Its large one, 1 GiB, would let a few clients take all of our memory.
const SMALL_LIMIT = 10_000
const LARGE_LIMIT = 64 * 1024 * 1024

const LIMITS = new Map([
  ...Array.from('QPBFd', (code) => [code, LARGE_LIMIT] as const),
  ...Array.from('CDEHSXcf', (code) => [code, SMALL_LIMIT] as const),
])

const LOGIN_LIMITS = new Map([['p', SMALL_LIMIT]])
const TLS_HANDSHAKE = 0x16

/** Cuts a client's bytes into messages. A bad header is refused as soon as it is in, without waiting for its body. */
export class Inbox {
  #head: Buffer = Buffer.alloc(0)
  #at = 0
  /** Chunks after the head. They are joined only once a whole header or message is in, so that none is copied twice. */
  #tail: Buffer[] = []
  #size = 0

  get size(): number {
    return this.#size
  }

  push(chunk: Buffer): void {
    if (this.#size === 0) {
      this.#head = chunk
      this.#at = 0
    } else {
      this.#tail.push(chunk)
    }
    this.#size += chunk.length
  }

  /** The start of a TLS handshake, which no length of a startup packet looks like, comes whole under the code `tls`. */
  takeStartup(): MessageFrame | undefined {
    if (!this.#gather(4)) return undefined
    if (this.#head[this.#at] === TLS_HANDSHAKE) return { code: 'tls', body: this.#takeAll() }
    const length = this.#head.readInt32BE(this.#at)
    if (length < 8 || length > SMALL_LIMIT) throw violation('invalid length of startup packet')
    return this.#cut('', length)
  }

  takePassword(): MessageFrame | undefined {
    return this.take(LOGIN_LIMITS)
  }

  take(limits: ReadonlyMap<string, number> = LIMITS): MessageFrame | undefined {
    if (!this.#gather(5)) return undefined
    const type = this.#head.readUInt8(this.#at)
    const code = String.fromCharCode(type)
    const limit = limits.get(code)
    if (limit === undefined) throw violation(`invalid frontend message type ${type}`)
    const length = this.#head.readUInt32BE(this.#at + 1)
    if (length < 4 || length > limit) {
      throw violation('invalid message length', `A message of type "${code}" takes 4 to ${limit} bytes, not ${length}.`)
    }
    return this.#cut(code, length)
  }

  #takeAll(): Buffer {
    this.#gather(this.#size)
    this.#size = 0
    return this.#head.subarray(this.#at)
  }

  #cut(code: string, length: number): MessageFrame | undefined {
    const total = code.length + length
    if (!this.#gather(total)) return undefined
    const body = this.#head.subarray(this.#at + code.length + 4, this.#at + total)
    this.#at += total
    this.#size -= total
    return { code, body }
  }

  /** Whether the head now holds the next `count` bytes. */
  #gather(count: number): boolean {
    if (this.#size < count) return false
    if (this.#head.length - this.#at < count) {
      this.#head = Buffer.concat([this.#head.subarray(this.#at), ...this.#tail])
      this.#at = 0
      this.#tail = []
    }
    return true
  }
}
