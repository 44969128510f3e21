import t from 'tap'
import { publish, storageFor } from '../../../dist/lake/storage/index.js'
import { FAULT_NAMES, startProxy } from '../../support/fault-proxy.js'
import { CREDENTIALS, startS3 } from '../../support/s3-server.js'

const s3 = await startS3({ pageSize: 2 })
const proxy = await startProxy(s3.url)
t.teardown(() => [proxy, s3].map((server) => server.close()))
t.afterEach(() => failNext())

const storageWith = (settings) =>
  storageFor('s3://b', { s3: { endpoint: proxy.url, credentials: CREDENTIALS, attempts: 3, ...settings } })
const storage = storageWith({})
const text = (string) => Buffer.from(string)

function failNext(fault, times = 1, applies = () => true) {
  let left = times
  proxy.faultFor = (request) => (applies(request) && left-- > 0 ? fault : undefined)
}

t.test('folders are listed over pages, whatever their names', async (t) => {
  const names = ['a b+c', 'd%41=é&<', 'e/1', 'e/2', 'f/', '']
  for (const name of names) s3.put(`b/list/${name}`, text(name))
  const entries = await storage.list('s3://b/list')
  t.same(
    entries.map(({ name, isFolder }) => name + (isFolder ? '/' : '')),
    ['a b+c', 'd%41=é&<', 'e/', 'f/'],
  )
  t.same(entries[1].info, await storage.stat('s3://b/list/d%41=é&<'))
  t.same(await storage.list('s3://b/list/f'), [])
  t.equal(await storage.list('s3://b/lis'), undefined)
  t.same(await storage.list('s3://empty'), [])
  t.equal((await storage.walk('s3a://b/list')).length, 4)
  await storage.removeFolder('s3://b/list')
  t.equal(await storage.list('s3://b/list'), undefined)
})

t.test('a read gives the whole range of the version asked for, or fails', async (t) => {
  await storage.replace('s3://b/file', text('0123456789'))
  const { version } = await storage.stat('s3://b/file')
  t.equal(String(await storage.read('s3://b/file', { offset: 2, length: 3 }, { version })), '234')
  await t.rejects(storage.read('s3://b/file', { offset: 8, length: 3 }), { code: '58030' })
  await storage.replace('s3://b/file', text('9876543210'))
  await t.rejects(storage.read('s3://b/file', { offset: 2, length: 3 }, { version }), { code: '40001' })
  await storage.remove('s3://b/file')
  t.equal(await storage.stat('s3://b/file'), undefined)
  await t.rejects(storage.read('s3://b/file'), { code: '58P01', message: /"s3:\/\/b\/file"/ })
  const stranger = storageWith({ credentials: { accessKeyId: 'other', secretAccessKey: 'other' } })
  await t.rejects(stranger.list('s3://b'), { code: '42501' })
})

for (const fault of FAULT_NAMES) {
  t.test(`a request that is ${fault} is tried again, and fails clearly in the end`, async (t) => {
    const impatient = storageWith({ timeoutMs: 100, attempts: 2 })
    s3.put('b/faulty/file', text('0123456789'))
    failNext(fault)
    t.equal(String(await storageWith({ timeoutMs: 300 }).read('s3://b/faulty/file')), '0123456789')
    failNext(fault, 9)
    await t.rejects(impatient.read('s3://b/faulty/file'), { code: '58030', message: /could not read file "s3:/ })
    await t.rejects(impatient.list('s3://b/faulty'), { code: '58030' })
  })
}

t.test("a request is signed again by the store's clock", async (t) => {
  const ahead = await startS3()
  t.teardown(() => ahead.close())
  ahead.skewMs = 3_600_000
  ahead.put('b/file', text('rows'))
  t.same(await storageWith(ahead.settings).read('s3://b/file'), text('rows'))
})

t.test('a read that waits can be cancelled', async (t) => {
  const stop = new AbortController()
  proxy.faultFor = () => {
    stop.abort(new Error('cancelled'))
    return 'silent'
  }
  await t.rejects(storage.read('s3://b/file', undefined, { signal: stop.signal }), { message: 'cancelled' })
})

t.test('of racing creators one wins, and knows it even if its reply is lost', async (t) => {
  const outcomes = await Promise.all(['a', 'b', 'c'].map((one) => storage.create('s3://b/race', text(one))))
  t.equal(outcomes.filter(Boolean).length, 1)
  t.equal(String(await storage.read('s3://b/race')), 'abc'[outcomes.indexOf(true)])
  failNext('lost')
  t.equal(await storage.create('s3://b/race', text('d')), false)
  failNext('lost')
  t.equal(await storage.create('s3://b/unanswered', text('d')), true)
})

t.test('a large file goes in parts, none of which are left behind', async (t) => {
  const bytes = Buffer.alloc(17 * 2 ** 20, 'seventeen bytes..')
  failNext('lost', 1, ({ method, url }) => method === 'POST' && url.includes('uploadId'))
  t.equal(await storage.create('s3://b/large', bytes), true)
  t.ok(s3.objects.get('b/large').bytes.equals(bytes))
  t.equal(await storage.create('s3://b/large', bytes), false)
  t.equal(s3.uploads.size, 0)
})

t.test('S3 is out of reach unless it is configured', async (t) => {
  await t.rejects(storageFor('/').read('s3://b/file'), { code: '0A000', message: /not configured/ })
})

t.test('nothing is committed to a store that ignores If-None-Match', async (t) => {
  const careless = Object.assign(await startS3(), { honoursIfNoneMatch: false })
  t.teardown(() => careless.close())
  const commit = (name, contents) =>
    publish(storageFor('s3://b', { s3: careless.settings }), `s3://b/t/${name}`, text(contents))
  await t.rejects(commit('v1', 'ours'), { code: '0A000', message: /ignores If-None-Match/ })
  t.equal(careless.objects.size, 0)
  careless.honoursIfNoneMatch = true
  t.same([await commit('v1', 'ours'), await commit('v1', 'theirs')], [true, false])
  t.same([...careless.objects.keys()], ['b/t/v1'])
})
