// Compares the engine's answers with PostgreSQL's, and notes the entries that the engine really computed.
import { expectedOf, prepare } from './engines.js'

const BATCH = 25

// Their last digit depends on the C library, in PostgreSQL too.
const FROM_LIBM = /^(a?(sin|cos|tan)h?|cot|atan2|cbrt|\|\|\/|exp|ln|log|log10|pow|power|\^)\(float8/

/** What a value can cause: a data exception, a unit or value that is not supported, or a limit. Else the case is wrong. */
const FAULT_OF_A_VALUE = /^(22...|0A000|54000)$/

// Which of 0 and 0.00 is the least depends on the order in which a group's rows are read.
const TIES = /^(min|max)\(numeric\)$/

const withoutZeros = (text) => text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '')

/** The documented differences, and no others. */
function agrees(expected, actual, { signature, sql, shape }, type) {
  if (expected === actual) return true
  if (typeof expected !== 'string' || typeof actual !== 'string') return false
  const within = (share, floor = 0) => Math.abs(expected - actual) <= share * Math.max(Math.abs(expected), floor)
  if (FROM_LIBM.test(signature)) return within(5e-16)
  if (TIES.test(signature) && !/ over /.test(sql)) return withoutZeros(expected) === withoutZeros(actual)
  const isFloatAggregate = shape.key === 'grp' && /^float/.test(type.name)
  return isFloatAggregate && within(type.name === 'float4' ? 1e-5 : 1e-9, 1e-3)
}

/** DuckDB has no infinite interval or decimal, and no decimal of more than 38 digits to return or compare. */
function isBeyondEngine({ code, message }, expected, { sql }) {
  if (code === '0A000') return /infinite/.test(message) && expected.some((text) => /infinity|NaN/i.test(text))
  return (
    code === '22003' &&
    /wide_/.test(sql) &&
    expected.some((text) => /^(t|f|null)$/.test(text) || text?.replace(/\D/g, '').length > 37)
  )
}

export class Comparison {
  differences = []
  computed = new Set()
  cases = 0
  /** The cases that PostgreSQL fails for every row, and that so compare nothing but errors. */
  onlyErrors = []

  /** `prepareQuery` is the route to the engine. */
  constructor(world, prepareQuery = prepare) {
    this.world = world
    this.prepare = prepareQuery
  }

  async useZone(timezone) {
    this.world.timezone = timezone
    await this.world.postgres.exec(`set timezone = '${timezone}'`)
  }

  /** Cases of one shape. Those that raise no error share queries. */
  async check(cases) {
    const clean = []
    for (const item of cases) {
      const expected = await expectedOf(this.world, item.sql, item.shape)
      const codes = Object.values(expected).filter((outcome) => !Array.isArray(outcome))
      const unexpected = codes.find((code) => !FAULT_OF_A_VALUE.test(code))
      if (unexpected) this.differences.push(`${item.signature}: PostgreSQL refuses ${item.sql} with ${unexpected}`)
      if (codes.length === Object.keys(expected).length) this.onlyErrors.push(item.sql)
      this.cases++
      if (codes.length === 0) clean.push({ ...item, expected })
      else await this.checkAlone({ ...item, expected })
    }
    for (let at = 0; at < clean.length; at += BATCH) await this.checkTogether(clean.slice(at, at + BATCH))
    // In a shared query, the cases that an entry declines can hide those that it takes.
    for (const item of clean) if (!this.computed.has(item.signature)) await this.checkAlone(item)
  }

  async checkTogether(cases) {
    const { shape } = cases[0]
    const keys = this.world.samples.keysOf(shape.key)
    const query = await this.prepare(
      this.world,
      cases.map(({ sql }) => sql),
      shape,
    ).catch(() => undefined)
    const result = await query?.run(keys).catch(() => undefined)
    if (result) return this.judge(cases, keys, query, result)
    if (cases.length === 1) return this.checkAlone(cases[0])
    await this.checkTogether(cases.slice(0, cases.length >> 1))
    await this.checkTogether(cases.slice(cases.length >> 1))
  }

  async checkAlone(item) {
    const keys = this.world.samples.keysOf(item.shape.key)
    const failing = keys.filter((key) => typeof item.expected[key] === 'string')
    const query = await this.prepare(this.world, [item.sql], item.shape).catch((error) => {
      if (!keys.every((key) => item.expected[key] === error.code)) this.differ(item, keys[0], error.stack)
    })
    if (!query) return
    await this.checkRows(
      item,
      query,
      keys.filter((key) => !failing.includes(key)),
    )
    const seen = {}
    for (const key of failing) {
      const code = item.expected[key]
      seen[code] = (seen[code] ?? 0) + 1
      if (seen[code] > this.world.errorsOfAKind) continue
      const outcome = await query.run([key]).then(
        ({ textsOf }) => textsOf(key, 0),
        (error) => error,
      )
      if (outcome.code !== code) this.differ(item, key, outcome)
    }
  }

  /** Narrows an error down to its rows. */
  async checkRows(item, query, keys) {
    if (keys.length === 0) return
    const outcome = await query.run(keys).catch((error) => error)
    if (!(outcome instanceof Error)) return this.judge([item], keys, query, outcome)
    if (keys.length === 1)
      return isBeyondEngine(outcome, item.expected[keys[0]] ?? [], item) || this.differ(item, keys[0], outcome)
    const suspects = keys.filter((key) => isBeyondEngine(outcome, item.expected[key] ?? [], item))
    const before = this.differences.length
    const first = suspects.length > 0 && suspects.length < keys.length ? suspects : keys.slice(0, keys.length >> 1)
    await this.checkRows(item, query, first === suspects ? first.slice(0, this.world.errorsOfAKind) : first)
    if (this.differences.length === before)
      await this.checkRows(
        item,
        query,
        keys.filter((key) => !first.includes(key)),
      )
  }

  judge(cases, keys, { signatures, types }, { textsOf, handed }) {
    const answers = new Map()
    for (const [i, item] of cases.entries()) {
      const wrong = keys.find((key) => {
        const [expected, actual] = [item.expected[key] ?? [], textsOf(key, i)]
        return (
          expected.length !== actual.length || !expected.every((text, j) => agrees(text, actual[j], item, types[i]))
        )
      })
      if (wrong !== undefined) this.differ(item, wrong, textsOf(wrong, i))
      answers.set(
        item.signature,
        (answers.get(item.signature) ?? 0) +
          keys.filter((key) => !this.inputsOf(item, key).flat().includes(null)).length,
      )
    }
    for (const [signature, count] of answers) {
      if (signatures.has(signature) && (handed.get(signature) ?? 0) < count) this.computed.add(signature)
    }
  }

  /** For each column that a case reads, its texts in the rows of a key. */
  inputsOf({ sql, shape }, key) {
    const { samples } = this.world
    const ids = samples.idsOf(shape.key, [key])
    return [...new Set(sql.match(/\b\w+_\d\b/g))].map((name) => ids.map((id) => samples.textOf(name, id)))
  }

  differ(item, key, outcome) {
    const { signature, sql, expected } = item
    const inputs = this.inputsOf(item, key)
    const actual =
      outcome instanceof Error ? `${outcome.code} ${outcome.message} ${outcome.diagnostic?.detail ?? ''}` : outcome
    const [given, wanted, got] = [inputs, expected[key], actual].map((value) => JSON.stringify(value))
    this.differences.push(`${signature}: ${sql} in ${this.world.timezone} of ${given} is ${wanted}, not ${got}`)
  }
}
