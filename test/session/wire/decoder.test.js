import { once } from 'node:events'
import net from 'node:net'
import { serialize } from 'pg-protocol'
import t from 'tap'
import { SqlError } from '../../../dist/common/errors/index.js'
import { Inbox } from '../../../dist/session/wire/inbox.js'
import { Connection, decodeMessage, findCharset, UTF8 } from '../../../dist/session/wire/index.js'
import { between, many, pick } from '../../engine/encoding/samples.js'

const text = () => many(between(0, 8), () => pick(['a', ' ', ';', 'é', '😀'])).join('')
const bytes = (most) => Buffer.from(many(between(0, most), () => between(0, 255)))

/** Each gives a message as pg-protocol writes it, and what it must decode to. */
const MAKERS = [
  (sql) => [serialize.query(sql), { type: 'Query', sql }],
  (sql, name) => {
    const types = many(between(0, 3), () => between(0, 2 ** 31 - 1))
    return [serialize.parse({ text: sql, name, types }), { type: 'Parse', name, sql, parameterTypes: types }]
  },
  (portal, statement) => {
    const values = many(between(0, 4), () => pick([null, bytes(40)]))
    const parameterFormats = values.map((value) => (value ? 'binary' : 'text'))
    const expected = { type: 'Bind', portal, statement, parameterFormats, values, resultFormats: ['binary'] }
    return [serialize.bind({ portal, statement, values, binary: true }), expected]
  },
  (name) => [serialize.describe({ type: 'S', name }), { type: 'Describe', target: 'statement', name }],
  (name) => [serialize.close({ type: 'P', name }), { type: 'Close', target: 'portal', name }],
  (portal) => [serialize.execute({ portal, rows: 70_000 }), { type: 'Execute', portal, maxRows: 70_000 }],
  (data) => [serialize.copyData(Buffer.from(data)), { type: 'CopyData', bytes: Buffer.from(data) }],
  (reason) => [serialize.copyFail(reason), { type: 'CopyFail', reason }],
  () => [serialize.sync(), { type: 'Sync' }],
  () => [serialize.flush(), { type: 'Flush' }],
]

function randomMessages() {
  const pairs = many(between(1, 8), () => pick(MAKERS)(text(), text()))
  return { input: Buffer.concat(pairs.map(([message]) => message)), expected: pairs.map(([, decoded]) => decoded) }
}

/** The messages in the input, and then the SQLSTATE that stopped the decoding, if one did. */
function decode(input, chunkSize) {
  const inbox = new Inbox()
  const results = []
  try {
    for (let at = 0, size = 0; at < input.length; at += size) {
      size = chunkSize()
      inbox.push(input.subarray(at, at + size))
      for (let frame = inbox.take(); frame; frame = inbox.take()) results.push(decodeMessage(frame, UTF8))
    }
  } catch (error) {
    if (!(error instanceof SqlError)) throw error
    results.push(error.code)
  }
  return results
}

await t.test('messages decode the same however they are split', async (t) => {
  const cases = many(500, randomMessages)
  t.strictSame(
    cases.map(({ input }) => decode(input, () => between(1, pick([1, 7, 100])))),
    cases.map(({ expected }) => expected),
  )
})

await t.test('mutated input decodes or gets a SQLSTATE, however it is split', async (t) => {
  const inputs = many(3000, () => {
    const { input } = randomMessages()
    const at = between(0, input.length - 1)
    return Buffer.concat([input.subarray(0, at), bytes(2), input.subarray(at + between(0, 2))])
  })
  const whole = inputs.map((input) => decode(input, () => input.length))
  t.equal(JSON.stringify(inputs.map((input) => decode(input, () => between(1, 9)))), JSON.stringify(whole))
  const codes = new Set(whole.flat().filter((result) => typeof result === 'string'))
  t.same([...codes].sort(), ['08P01', '22021', '22023'])
})

await t.test('every byte of a single-byte encoding survives a round trip, or is unused', async (t) => {
  const all = Array.from({ length: 255 }, (_, i) => i + 1)
  const unused = { LATIN1: [], WIN1252: [0x81, 0x8d, 0x8f, 0x90, 0x9d] }
  for (const [name, gaps] of Object.entries(unused)) {
    const { encode, decode } = findCharset(name)
    const used = Buffer.from(all.filter((byte) => !gaps.includes(byte)))
    t.same(encode(decode(used)), used)
    for (const byte of gaps) t.throws(() => decode(Buffer.of(byte)), { code: '22P05' })
  }
})

await t.test('a connection holds back both a fast sender and its own output', async (t) => {
  const server = net.createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const client = net.connect(server.address().port, '127.0.0.1')
  const [socket] = await once(server, 'connection')
  t.teardown(() => {
    client.destroy()
    server.close()
  })
  const connection = new Connection(socket)
  const block = Buffer.alloc(2 ** 20)

  client.write(Buffer.concat(many(8, () => serialize.copyData(block))))
  await once(socket, 'pause')
  t.ok(socket.bytesRead < block.length)
  for (let i = 0; i < 8; i++) t.equal((await connection.read()).body.length, block.length)

  for (let i = 0; i < 32; i++) connection.send(block)
  t.ok(connection.congested)
  client.resume()
  await connection.drained()
  t.equal(socket.writableLength, 0)
})
