import t from 'tap'
import { FrameReader } from '../../../dist/postgres/embedded/thread/frames.js'

t.test('messages come out whole however the bytes are cut', async (t) => {
  let seed = 1
  const below = (limit) => {
    seed = (seed * 48271) % 2147483647
    return seed % limit
  }
  for (const longestChunk of [1, 7, 100, 10_000]) {
    const frames = Array.from({ length: 200 }, () => {
      const frame = Buffer.alloc(5 + below(3) * below(200), below(256))
      frame.writeUInt32BE(frame.length - 1, 1)
      return frame
    })
    const [bytes, reader, seen] = [Buffer.concat(frames), new FrameReader(), []]
    for (let at = 0; at < bytes.length; ) {
      const chunk = bytes.subarray(at, at + 1 + below(longestChunk))
      at += chunk.length
      reader.push(chunk, (frame) => seen.push(frame))
      // PostgreSQL reuses its buffer.
      chunk.fill(0)
    }
    t.same(seen, frames)
  }
})
