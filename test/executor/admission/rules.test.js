import t from 'tap'
import { formatSize, parseDuration, parseSize, Semaphore } from '../../../dist/common/limits/index.js'
import { Admission } from '../../../dist/executor/admission/index.js'
import { seeded, until } from './harness.js'

const NO_QUOTAS = { users: new Map(), groups: new Map() }
const quotas = (users, groups = {}) => ({
  users: new Map(Object.entries(users)),
  groups: new Map(Object.entries(groups)),
})

const OPEN = {
  maxRunning: Infinity,
  maxQueued: Infinity,
  queueTimeout: Infinity,
  maxMemory: Infinity,
  minQueryMemory: 0,
  maxQueryMemory: Infinity,
  quotas: NO_QUOTAS,
  options: {},
}

const rulesOf = (pools, overall = NO_QUOTAS) => ({
  pools: new Map(Object.entries(pools).map(([name, rules]) => [name, { ...OPEN, ...rules }])),
  placement: [],
  quotas: overall,
})

function ask(admission, pool, { user = 'ann', groups = [], memory = 1, estimated = false } = {}) {
  const principal = { user, groups, superuser: false }
  const ticket = admission.request({ pool, principal, memory, estimated, onWanted() {} })
  ticket.admitted.catch(() => {})
  return ticket
}

/** How many more queries the user can start, and why the next is refused. */
function fill(admission, pool, who) {
  for (let count = 0; count < 20; count++) {
    try {
      ask(admission, pool, who)
    } catch (error) {
      return [count, error.code, error.message.replace(/.*quota of /, '')]
    }
  }
}

const ROOMY = { queries: 1000, memory: 1000 }

t.test('quotas', async (t) => {
  const pools = { a: { quotas: quotas({ ann: 1, '*': 3 }, { small: 2, large: 4 }) }, b: {} }
  const admission = new Admission(rulesOf(pools, quotas({ '*': 5, eve: 3 })), ROOMY)
  t.same(fill(admission, 'a', { user: 'ann', groups: ['large'] }), [1, '53000', '1 in the pool'], 'user over group')
  t.same(fill(admission, 'a', { user: 'bob', groups: ['small'] }), [2, '53000', '2 in the pool'], 'group over wildcard')
  t.same(fill(admission, 'a', { user: 'cy', groups: ['small', 'large'] }), [4, '53000', '4 in the pool'])
  t.same(fill(admission, 'b', { user: 'cy' }), [1, '53000', '5 over all pools'])
  t.same(fill(admission, 'a', { user: 'eve' }), [3, '53000', '3 in the pool'], "the pool's rule comes first")
})

t.test('memory is clamped, and grows only into what is free', async (t) => {
  const pools = { a: { minQueryMemory: 10, maxQueryMemory: 50 }, b: { maxMemory: 100 }, c: { roles: ['staff'] } }
  const admission = new Admission(rulesOf(pools), ROOMY)
  const small = ask(admission, 'a', { memory: 1 })
  t.same([small.memory, ask(admission, 'a', { memory: 500 }).memory], [10, 50])
  small.grow()
  t.equal(small.memory, 50)
  t.throws(() => ask(admission, 'b', { memory: 101 }), { code: '53000', message: /"b".*max_memory/ })
  t.equal(ask(admission, 'b', { memory: 101, estimated: true }).memory, 100)
  t.throws(() => ask(admission, 'c'), { code: '42501' })
  t.notOk(ask(admission, 'c', { groups: ['staff'] }).isQueued)
})

t.test('pools take turns at the workers, however long their queues', async (t) => {
  const admission = new Admission(rulesOf({ a: {}, b: {} }), { queries: 1, memory: 1000 })
  const waiting = [...'aaaabb'].map((pool) => ({ pool, ticket: ask(admission, pool) }))
  let order = ''
  while (waiting.length > 0) {
    const running = waiting.findIndex(({ ticket }) => !ticket.isQueued)
    const [{ pool, ticket }] = waiting.splice(running, 1)
    order += pool
    ticket.release()
  }
  t.equal(order, 'ababaa')
})

t.test('a reload judges the queued queries anew', async (t) => {
  const admission = new Admission(rulesOf({ a: { maxRunning: 1 }, b: { maxRunning: 1 } }), ROOMY)
  const [, inA, , inB] = [...'aabb'].map((pool) => ask(admission, pool))
  admission.reload(rulesOf({ a: { maxRunning: 2 } }))
  await t.resolves(inA.admitted)
  await t.rejects(inB.admitted, { code: '53000', message: /removed/ })
})

function randomPool(below) {
  const limit = (least, range) => (below(3) === 0 ? Infinity : least + below(range))
  return {
    maxRunning: limit(1, 4),
    maxQueued: limit(0, 5),
    queueTimeout: below(4) === 0 ? 1 : Infinity,
    maxMemory: limit(30, 60),
    minQueryMemory: below(10),
    maxQueryMemory: limit(10, 50),
    quotas: quotas({ '*': limit(1, 5) }),
  }
}

/** Judges by the tickets that were given out, not by the books of the admission itself. */
function brokenRule(held, rules, capacity) {
  const memoryOf = (some) => some.reduce((sum, { ticket }) => sum + ticket.memory, 0)
  const overQuota = (some, { users }) => some.some((a) => some.filter((b) => a.user === b.user).length > users.get('*'))
  const allRunning = held.filter(({ ticket }) => !ticket.isQueued)
  if (allRunning.length > capacity.queries || memoryOf(allRunning) > capacity.memory) return 'capacity'
  if (overQuota(held, rules.quotas)) return 'overall quota'
  if (held.length > 0 && allRunning.length === 0) return 'queries wait on an idle gateway'
  for (const [name, pool] of rules.pools) {
    const own = held.filter((one) => one.pool === name)
    const running = own.filter(({ ticket }) => !ticket.isQueued)
    if (running.length > pool.maxRunning || own.length - running.length > pool.maxQueued) return `counts of ${name}`
    if (memoryOf(running) > pool.maxMemory) return `memory of ${name}`
    if (own.some(({ ticket }) => ticket.memory < pool.minQueryMemory || ticket.memory > pool.maxQueryMemory))
      return 'clamp'
    if (overQuota(own, pool.quotas)) return `quota of ${name}`
    if (running.some((one, i) => one !== own[i])) return `order of ${name}`
  }
}

async function simulate(seed, seen) {
  const below = seeded(seed)
  const rules = rulesOf(
    { a: randomPool(below), b: randomPool(below), c: randomPool(below) },
    quotas({ '*': 3 + below(9) }),
  )
  const capacity = { queries: 1 + below(8), memory: 60 + below(150) }
  const admission = new Admission(rules, capacity)
  const held = new Set()
  for (let step = 0; step < 150; step++) {
    const [action, chosen] = [below(10), [...held][below(held.size)]]
    if (action < 5) {
      const one = { pool: 'abc'[below(3)], user: 'xyz'[below(3)], memory: 1 + below(80), estimated: below(2) === 0 }
      try {
        one.ticket = ask(admission, one.pool, one)
        one.ticket.admitted.catch((error) => held.delete(one) && error && seen.add(/timed out/.exec(error.message)[0]))
        held.add(one)
        seen.add(one.ticket.isQueued ? 'queued' : 'admitted')
      } catch (error) {
        if (error.code !== '53000') throw error
        seen.add(/quota|full|max_memory/.exec(error.message)[0])
      }
    } else if (action < 9 && chosen) {
      held.delete(chosen)
      for (let times = 1 + below(2); times > 0; times--) chosen.ticket.release()
    } else chosen?.ticket.grow()
    if (step % 50 === 49) await new Promise((resolve) => setTimeout(resolve, 2))
    const broken = brokenRule([...held], rules, capacity)
    if (broken) return `seed ${seed}, step ${step}: ${broken}`
  }
  for (const { ticket } of held) ticket.release()
  if (admission.pools.some(({ running, queued, memory }) => running.size + queued.size + memory !== 0)) return 'leak'
  admission.reload(rulesOf({ a: {} }))
  const whole = Array.from({ length: capacity.queries }, (_, i) => (i > 0 ? 1 : capacity.memory - capacity.queries + 1))
  if (whole.some((memory) => ask(admission, 'a', { memory }).isQueued)) return `seed ${seed}: capacity has leaked`
}

t.test('no limit is ever exceeded, and nothing leaks', async (t) => {
  const seen = new Set()
  const faults = []
  for (let seed = 1; seed <= 150; seed++) faults.push(await simulate(seed, seen))
  t.same(faults.filter(Boolean), [])
  t.same([...seen].sort(), ['admitted', 'full', 'max_memory', 'queued', 'quota', 'timed out'])
})

t.test('while the process is over its limit, queries run one at a time', async (t) => {
  let isOver = true
  const admission = new Admission(rulesOf({ a: {} }), { ...ROOMY, isExceeded: () => isOver })
  const [first, second, third] = [1, 2, 3].map(() => ask(admission, 'a'))
  first.release()
  t.same([second.isQueued, third.isQueued], [false, true])
  isOver = false
  await until(() => !third.isQueued)
})

t.test('groups take turns at a semaphore, and a waiter can give up', async (t) => {
  const semaphore = new Semaphore(1)
  const leave = semaphore.tryEnter()
  const [patient, impatient] = [new AbortController(), new AbortController()]
  const gone = t.rejects(semaphore.enter(impatient.signal, 'c'), { message: 'no' })
  let order = ''
  const all = [...'aaab'].map(async (group) => {
    const done = await semaphore.enter(patient.signal, group)
    order += group
    done()
    done()
  })
  impatient.abort(new Error('no'))
  leave()
  await Promise.all([gone, ...all])
  t.equal(order, 'abaa')
  t.same([Boolean(semaphore.tryEnter()), semaphore.tryEnter()], [true, undefined])
})

t.test('sizes and times', async (t) => {
  const sizes = ['7', '7b', '1K', ' 1.5 mb', '3G', '10%'].map((text) => parseSize(text, 1000))
  t.same(sizes, [7, 7, 1024, 1.5 * 2 ** 20, 3 * 2 ** 30, 100])
  for (const text of ['', 'g', '-2g', '3 g b', '1e3', '101%', '9999999t']) t.equal(parseSize(text, 1), undefined, text)
  t.same(['5', '2s', '1.5min', '1x', '25d'].map(parseDuration), [5, 2000, 90_000, undefined, undefined])
  const below = seeded(1)
  const samples = Array.from({ length: 500 }, () => below(5000) * 1024 ** below(5))
  t.same(
    samples.map((bytes) => parseSize(formatSize(bytes), 0)),
    samples,
  )
})
