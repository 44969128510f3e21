import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { violation } from './byte-reader.js'
import { Inbox, type MessageFrame } from './inbox.js'

/** How far a client may send ahead of the message being answered before we stop reading. */
const READ_AHEAD_BYTES = 256 * 1024
/** Output is held back until there is this much, or until a flush, so that a round trip takes one write. */
const WRITE_BYTES = 32 * 1024
/** How long a client that is being dropped has to take its last messages. */
const LINGER_MS = 1000

/** Takes a socket through the server's side of a TLS handshake. Undefined if that fails. */
export type Encryptor = Readonly<{ encrypt(socket: Socket): Promise<TLSSocket | undefined> }>

/** A client's socket as messages in and bytes out, with backpressure both ways. It has one reader and one writer. */
export class Connection {
  /** Set once the connection is encrypted. */
  tls: TLSSocket | undefined
  #socket: Socket
  readonly #inbox = new Inbox()
  #output: Uint8Array[] = []
  #outputBytes = 0
  #closed = false
  #onInput: (() => void) | undefined
  #onDrain: (() => void) | undefined

  constructor(socket: Socket) {
    this.#socket = socket
    this.#listen(socket)
  }

  #listen(socket: Socket): void {
    socket.on('data', (chunk: Buffer) => this.#receive(chunk))
    socket.on('drain', () => this.#onDrain?.())
    // 'close' follows every error.
    socket.on('error', () => {})
    socket.on('close', () => this.#release())
  }

  /** `begun` is what has been read of the client's handshake. The connection closes if that fails. */
  async encrypt(encryptor: Encryptor, begun?: Buffer): Promise<void> {
    // Someone in between could have put these bytes there, to be taken for the client's own.
    if (this.#inbox.size > 0) throw violation('received unencrypted data after SSL request')
    this.flush()
    this.#socket.pause().removeAllListeners('data')
    if (begun) this.#socket.unshift(begun)
    this.tls = await encryptor.encrypt(this.#socket)
    if (!this.tls) return this.#release()
    this.#socket = this.tls
    this.#listen(this.tls)
  }

  /** Sends a request for authentication, and gives the body of the answer. Undefined once the connection is closed. */
  async ask(request: Buffer): Promise<Buffer | undefined> {
    this.send(request)
    this.flush()
    return (await this.#read('takePassword'))?.body
  }

  /** Calls back when the socket is gone, whichever side ended it. */
  onClose(listener: () => void): void {
    this.#socket.once('close', listener)
  }

  /** Undefined once the connection is closed. */
  readStartup(): Promise<MessageFrame | undefined> {
    return this.#read('takeStartup')
  }

  /** Undefined once the connection is closed. */
  read(): Promise<MessageFrame | undefined> {
    return this.#read('take')
  }

  /** The next message, if `read` would give it without waiting. */
  poll(): MessageFrame | undefined {
    return this.#closed || this.congested ? undefined : this.#inbox.take()
  }

  send(bytes: Uint8Array): void {
    if (this.#closed) return
    if (bytes.length >= WRITE_BYTES) this.flush()
    this.#output.push(bytes)
    this.#outputBytes += bytes.length
    if (this.#outputBytes >= WRITE_BYTES) this.flush()
  }

  flush(): void {
    const [first, second] = this.#output
    if (first && this.#socket.writable) this.#socket.write(second ? Buffer.concat(this.#output) : first)
    this.#output = []
    this.#outputBytes = 0
  }

  /** Whether the client is behind in reading. Await `drained` before producing more. */
  get congested(): boolean {
    return !this.#closed && this.#socket.writableNeedDrain
  }

  drained(): Promise<void> {
    return new Promise((resolve) => {
      if (this.congested) this.#onDrain = resolve
      else resolve()
    })
  }

  close(): void {
    if (this.#closed) return
    this.flush()
    this.#release()
    // Reading on, into nothing, keeps a reset from overtaking our last message.
    this.#socket.resume().end()
    const linger = setTimeout(() => this.#socket.destroy(), LINGER_MS)
    this.onClose(() => clearTimeout(linger))
  }

  async #read(method: 'take' | 'takeStartup' | 'takePassword'): Promise<MessageFrame | undefined> {
    if (this.congested) await this.drained()
    while (!this.#closed) {
      const frame = this.#inbox[method]()
      if (frame) return frame
      if (this.#socket.isPaused()) this.#socket.resume()
      await new Promise<void>((resolve) => {
        this.#onInput = resolve
      })
      this.#onInput = undefined
    }
    return undefined
  }

  #receive(chunk: Buffer): void {
    if (this.#closed) return
    this.#inbox.push(chunk)
    if (this.#onInput) this.#onInput()
    else if (this.#inbox.size > READ_AHEAD_BYTES) this.#socket.pause()
  }

  #release(): void {
    this.#closed = true
    this.#onInput?.()
    this.#onDrain?.()
  }
}
