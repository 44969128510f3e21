// Runs a benchmark's queries through the gateway and in embedded DuckDB, and checks every answer of the gateway.
import { scope } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { connect } from '../../scripts/harness/postgres.js'
import { expectedAnswers } from './answers.js'
import { findDifference } from './compare.js'
import { openDataset, openDuckDb } from './dataset.js'
import { race, sum } from './measure.js'
import { printRow, printTarget } from './report.js'

const QUERY_TIMEOUT = '10min'

function selectQueries(all, numbers) {
  if (!numbers) return all
  return numbers.map((number) => {
    const query = all.find((candidate) => candidate.number === number)
    if (!query) throw new Error(`there is no query ${number}`)
    return query
  })
}

async function checkRefusal(client, sql, refusal) {
  const outcome = await client.query(sql).catch((error) => error)
  if (outcome.code === refusal.code) return
  throw new Error(`PostgreSQL fails with ${refusal.code}, and the gateway gave ${outcome.message ?? 'an answer'}`)
}

async function measureQuery({ client, duckdb, runs }, sql, expected) {
  const check = (result) => {
    const difference = findDifference(result, expected)
    if (difference) throw new Error(`wrong answer: ${difference}`)
  }
  const contenders = [
    { run: () => client.query({ text: sql, rowMode: 'array' }), check },
    { run: () => duckdb.runAndReadAll(sql) },
  ]
  await race(contenders, 1)
  const [gatewayMs, duckdbMs] = await race(contenders, runs)
  return { gatewayMs, duckdbMs }
}

function printTimes(name, { gatewayMs, duckdbMs }, note = '') {
  printRow(name, gatewayMs.toFixed(1), duckdbMs.toFixed(1), (gatewayMs / duckdbMs).toFixed(2), note)
}

/** Prints the query's line, and returns its times unless PostgreSQL refuses it. */
async function runQuery(peers, query, expected) {
  if (expected.refusal) {
    await checkRefusal(peers.client, query.sql, expected.refusal)
    console.log(`Q${query.number} is refused, as by PostgreSQL: ${expected.refusal.message}`)
    return undefined
  }
  const times = await measureQuery(peers, query.sql, expected)
  printTimes(`Q${query.number}`, times, Math.min(expected.rows.length, expected.limit ?? Number.POSITIVE_INFINITY))
  return times
}

/** `indexes` only help PostgreSQL to produce the expected answers. */
export async function runQuerySuite({ benchmark, maxFallbackRows, indexes, maxRatio }, options) {
  const dataset = await openDataset(benchmark, options.scale)
  const queries = selectQueries(dataset.queries, options.queries)
  const answers = await expectedAnswers(dataset, queries, indexes)
  const duckdb = await openDuckDb(dataset.tables)
  const gateway = await startGateway(dataset.warehouse)

  const measured = []
  const failed = []
  printRow('query', 'gateway ms', 'DuckDB ms', 'ratio', 'rows')
  for (const query of queries) {
    try {
      const times = await scope(async () => {
        const client = await connect(gateway.address)
        await client.query(`set max_fallback_rows = ${maxFallbackRows}; set statement_timeout = '${QUERY_TIMEOUT}'`)
        return runQuery({ client, duckdb, runs: options.runs }, query, answers.get(query.number))
      })
      if (times) measured.push(times)
    } catch (error) {
      failed.push(query.number)
      console.log(`FAIL  Q${query.number}: ${error.message}`)
    }
  }
  if (failed.length > 0) throw new Error(`${failed.length} of ${queries.length} queries failed: ${failed}`)

  const gatewayMs = sum(measured.map((times) => times.gatewayMs))
  const duckdbMs = sum(measured.map((times) => times.duckdbMs))
  printTimes('total', { gatewayMs, duckdbMs })
  console.log(`pass  ${queries.length} answers are PostgreSQL's, with max_fallback_rows = ${maxFallbackRows}`)
  if (maxRatio) printTarget('total time against embedded DuckDB', gatewayMs / duckdbMs, { atMost: maxRatio })
}
