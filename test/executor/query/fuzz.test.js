// A short run of what `make fuzz` runs for long.
import t from 'tap'
import { dice } from '../../lake/table/harness.js'
import { sharedGateway, sharedPostgres } from '../../support/shared.js'
import { Choices, shrink } from './fuzz/choices.js'
import { startFuzzer } from './fuzz/fuzzer.js'
import { generateQuery } from './fuzz/generator.js'
import { SCHEMA } from './fuzz/tables.js'

const QUERIES = 200

t.setTimeout(600_000)

t.test("generated queries give PostgreSQL's answers, text for text", async (t) => {
  const check = await startFuzzer(...(await Promise.all([sharedGateway(t), sharedPostgres(t)])))
  const answers = { rows: 0, nothing: 0, error: 0 }
  for (let seed = 1; seed <= QUERIES; seed++) {
    const { answered, fault, sql } = await check(seed)
    answers[answered]++
    t.equal(fault, undefined, `seed ${seed}`, { sql })
  }
  t.ok(answers.rows > QUERIES / 2 && answers.error < QUERIES / 20, 'most return rows, and few fail', answers)
})

t.test('a query shrinks to little more than what makes it fail', async (t) => {
  const generate = (choices) => generateQuery(choices, SCHEMA, false)
  const fails = ({ sql }) => sql.includes('coalesce(')
  for (let [seed, shrunk] = [1, 0]; shrunk < 10; seed++) {
    const choices = new Choices({ random: dice(seed) })
    const long = generate(choices)
    if (!fails(long) || long.sql.length < 1000) continue
    const short = await shrink(choices.tree, generate, fails)
    t.ok(fails(short) && short.sql.length < long.sql.length / 3, short.sql)
    shrunk++
  }
})
