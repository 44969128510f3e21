import { SqlError } from '../../common/errors/index.js'
import { type Charset, type Connection, decodeMessage } from '../wire/index.js'

const PIECE_BYTES = 2 ** 20

/** What a client sends during COPY FROM STDIN. It is read one piece ahead of its use, and no further. */
export class Incoming {
  #ahead: Promise<Uint8Array | undefined> | undefined
  #ended = false
  /** One is in use while the other is filled. They are shared, so that they reach the worker without being copied. */
  readonly #spaces: Buffer[] = [Buffer.alloc(0), Buffer.alloc(0)]

  /** With a `charset`, the bytes are turned from it into UTF-8. */
  constructor(
    private readonly client: Readonly<{ connection: Connection; charset: Charset }>,
    private readonly charset?: Charset,
  ) {}

  /** The bytes last until the next call. Undefined after CopyDone. */
  async read(): Promise<Uint8Array | undefined> {
    const piece = await (this.#ahead ?? this.#gather())
    this.#ahead = this.#gather()
    // Whoever reads next is told.
    this.#ahead.catch(() => {})
    return piece
  }

  /** Passes over whatever follows an end marker. */
  async drain(signal: AbortSignal): Promise<void> {
    const cancelled = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
    while (await Promise.race([this.read(), cancelled]));
  }

  /** After a failure, the rest of the messages are the message loop's to drop. */
  stop(): void {
    this.#ended = true
  }

  async #gather(): Promise<Uint8Array | undefined> {
    const pieces: Buffer[] = []
    let size = 0
    while (!this.#ended && size < PIECE_BYTES) {
      const bytes = await this.#nextData()
      if (!bytes?.length) continue
      pieces.push(bytes)
      size += bytes.length
    }
    if (size === 0) return undefined
    const piece = this.#join(pieces, size)
    return this.charset ? Buffer.from(this.charset.decode(piece)) : piece
  }

  #join(pieces: readonly Buffer[], size: number): Buffer {
    const used = this.#spaces.shift() as Buffer
    const space = used.length >= size ? used : Buffer.from(new SharedArrayBuffer(Math.ceil(1.25 * size)))
    this.#spaces.push(space)
    let at = 0
    // `set` and `copy` move shared memory a byte at a time.
    for (const piece of pieces) {
      space.fill(piece, at, at + piece.length)
      at += piece.length
    }
    return space.subarray(0, size)
  }

  async #nextData(): Promise<Buffer | undefined> {
    const frame = await this.client.connection.read()
    if (!frame) throw new SqlError('connection_failure', 'unexpected EOF on client connection with an open transaction')
    const message = decodeMessage(frame, this.client.charset)
    switch (message.type) {
      case 'CopyData':
        return message.bytes
      case 'CopyDone':
        this.#ended = true
        return undefined
      case 'CopyFail':
        throw new SqlError('query_canceled', `COPY from stdin failed: ${message.reason}`)
      // A client may have sent these before it knew that its statement was a COPY.
      case 'Flush':
      case 'Sync':
        return undefined
      default: {
        const code = frame.code.charCodeAt(0).toString(16).toUpperCase()
        throw new SqlError('protocol_violation', `unexpected message type 0x${code} during COPY from stdin`)
      }
    }
  }
}
