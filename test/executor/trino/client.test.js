import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { TrinoClient } from '../../../dist/executor/trino/client.js'
import { Unavailable } from '../../../dist/executor/trino/errors.js'
import { serve } from '../../support/http.js'
import { failure, STALLED, startMock } from './mock.js'

const mock = await startMock(t)

function run({ signal = new AbortController().signal, onProgress, heartbeatMs, ...settings } = {}) {
  const client = new TrinoClient({ url: mock.url, catalog: 'lake', user: 'ann', ...settings }, heartbeatMs)
  return client.run('SELECT 1', { signal, onProgress })
}

async function rowsOf(pages) {
  const rows = []
  for await (const page of pages) rows.push(...page)
  return rows
}

t.test('it follows the replies to the end, on the configured host', async (t) => {
  const fractions = []
  mock.play(
    {},
    { data: [[1], [2]], stats: { state: 'RUNNING', progressPercentage: 50 } },
    { data: [] },
    { data: [[3]] },
  )
  t.same(await rowsOf(run({ onProgress: (fraction) => fractions.push(fraction) })), [[1], [2], [3]])
  t.same(fractions, [0.5])
  t.match(mock.seen('POST'), [
    { url: '/v1/statement', body: 'SELECT 1', headers: { 'x-trino-user': 'ann', 'x-trino-catalog': 'lake' } },
  ])
  t.same(new Set(mock.seen('GET').map(({ headers }) => `http://${headers.host}`)), new Set([mock.url]))
  t.same(mock.seen('DELETE'), [])
})

t.test('every request goes under the configured path', async (t) => {
  mock.play({}, {})
  await rowsOf(run({ url: `${mock.url}/behind/` }))
  t.same(
    [...mock.seen('POST'), ...mock.seen('GET')].map(({ url }) => url),
    ['/behind/v1/statement', '/behind/v1/statement/q/1'],
  )
})

t.test('every request has the credentials', async (t) => {
  const headers = {
    [`Basic ${Buffer.from('ann:sécret').toString('base64')}`]: { password: 'sécret' },
    'Bearer t': { token: 't' },
  }
  for (const [header, credentials] of Object.entries(headers)) {
    mock.play({}, {})
    await rowsOf(run({ credentials }))
    t.same(
      [...mock.seen('POST'), ...mock.seen('GET')].map((request) => request.headers.authorization),
      [header, header],
    )
  }
})

t.test('what may pass is asked for again, at the same place', async (t) => {
  const limited = { status: 429, headers: { 'retry-after': '0' } }
  mock.play(
    { status: 503 },
    limited,
    {},
    { status: 502 },
    { status: 504 },
    { reset: true },
    { status: 200 },
    { data: [[1]] },
  )
  t.same(await rowsOf(run()), [[1]])
  t.equal(mock.seen('POST').length, 3)
  t.equal(new Set(mock.seen('GET').map(({ url }) => url)).size, 1)

  mock.play({ status: 429, headers: { 'retry-after': '3600' } }, { data: [[1]] })
  await t.rejects(rowsOf(run()), { code: '58030', message: /429/ }, 'unless the wait would be too long')
})

t.test('nothing but a proper last reply ends a result', async (t) => {
  const endings = [
    { status: 500 },
    { status: 404 },
    { body: '{}' },
    { body: '{"id": "q", "da' },
    { data: { segments: [] } },
  ]
  for (const ending of [...endings, { status: 307, headers: { location: '/v1/elsewhere' } }]) {
    mock.play({ data: [[1]] }, ending)
    await t.rejects(rowsOf(run()), { code: '58030' })
    await mock.until('DELETE')
  }
  mock.play({ data: [[1]] }, { stats: { state: 'FAILED' } })
  await t.rejects(rowsOf(run()), { code: '58000' })
})

t.test('a port that nobody listens on is given up at once', async (t) => {
  const gone = await serve(() => {})
  gone.close()
  await t.rejects(rowsOf(run({ url: gone.url })), { name: 'SqlError', code: '58030', message: /ECONNREFUSED/ })
})

t.test('errors get SQLSTATEs', async (t) => {
  const cases = [
    ['22012', 'DIVISION_BY_ZERO'],
    ['22003', 'NUMERIC_VALUE_OUT_OF_RANGE'],
    ['22003', 'GENERIC_USER_ERROR', 'USER_ERROR', 'LW22003value out of range: overflow'],
    ['21000', 'SUBQUERY_MULTIPLE_ROWS'],
    ['42501', 'PERMISSION_DENIED'],
    ['53200', 'EXCEEDED_LOCAL_MEMORY_LIMIT', 'INSUFFICIENT_RESOURCES'],
    ['53000', 'QUERY_QUEUE_FULL', 'INSUFFICIENT_RESOURCES'],
    ['57014', 'ADMINISTRATIVELY_KILLED'],
    ['58030', 'REMOTE_HOST_GONE', 'INTERNAL_ERROR'],
    ['58030', 'ICEBERG_CANNOT_OPEN_SPLIT', 'EXTERNAL'],
    ['58000', 'GENERIC_INTERNAL_ERROR', 'INTERNAL_ERROR'],
  ]
  for (const [code, ...error] of cases) {
    mock.play({}, failure(...error))
    await t.rejects(rowsOf(run()), { code }, error[0])
  }
  mock.play({ status: 401 })
  t.type(await rowsOf(run()).catch((error) => error), Unavailable)
})

t.test('it stays one reply ahead of its reader, and ends the query when the reader leaves', async (t) => {
  mock.play(...Array.from({ length: 10 }, (_, i) => ({ data: [[i]] })))
  const pages = run()
  await pages.next()
  await mock.until('GET')
  await sleep(50)
  t.equal(mock.seen('GET').length, 1)
  await pages.return()
  await mock.until('DELETE')
})

t.test('a query is kept alive while its reader is away', async (t) => {
  mock.play({ data: [[1]] }, { data: [[2]] }, { data: [[3]] })
  const pages = run({ heartbeatMs: 5 })
  await pages.next()
  await Promise.all([mock.until('GET'), mock.until('HEAD', 2)])
  t.equal(mock.seen('HEAD').at(-1).url, mock.seen('GET')[0].url)
  t.same(await rowsOf(pages), [[2], [3]])
})

t.test('an abort ends the query, whether or not anyone is reading', async (t) => {
  for (const first of [{}, { data: [[1]] }]) {
    const controller = new AbortController()
    mock.play(first, STALLED)
    const pages = run({ signal: controller.signal })
    const pulled = pages.next()
    await mock.until('GET')
    controller.abort(new Error('enough'))
    const outcome = t.rejects(first.data ? mock.until('DELETE').then(() => pages.next()) : pulled, {
      message: 'enough',
    })
    await Promise.all([outcome, mock.until('DELETE')])
  }
})
