// The dashboard on an unchanged table, from 32 clients at once, against DuckDB.
import { connect, rowsOf } from '../../scripts/harness/postgres.js'
import { checkRows, DASHBOARD, startDashboard } from '../support/dashboard.js'
import { openDuckDb } from '../support/dataset.js'
import { median, timed } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'

const CLIENTS = 32
const REFRESHES = 20

/** Each client starts at another query. The checks are on the clock. */
async function queriesPerSecond(askers, refreshes, answers) {
  const count = refreshes * DASHBOARD.length
  async function work(ask, start) {
    for (let step = start; step < start + count; step++) {
      const i = step % DASHBOARD.length
      checkRows(await ask(DASHBOARD[i]), answers[i], DASHBOARD[i])
    }
  }
  const { ms } = await timed(() => Promise.all(askers.map(work)))
  return (1000 * askers.length * count) / ms
}

export default async function dashboardClients({ scale, runs, checkOnly }) {
  const { address, tables } = await startDashboard(scale)
  const duckdb = await openDuckDb(tables())
  // One query already keeps every core busy, so DuckDB gets them one at a time.
  const askDuckDb = async (sql) => (await duckdb.runAndReadAll(sql)).getRowsJson()
  const answers = []
  for (const sql of DASHBOARD) answers.push(await askDuckDb(sql))
  const clients = []
  while (clients.length < CLIENTS) clients.push(await connect(address))
  const askers = clients.map((client) => (sql) => rowsOf(client, sql))
  const cold = await queriesPerSecond(askers, 1, answers)
  console.log(`pass  ${CLIENTS} clients get DuckDB's answers, with query_cache on and data_cache off`)
  if (checkOnly) return

  const [ours, theirs] = [[], []]
  for (let round = 0; round < runs; round++) {
    ours.push(await queriesPerSecond(askers, REFRESHES, answers))
    theirs.push(await queriesPerSecond([askDuckDb], 1, answers))
  }
  printRow('queries/s', 'first refresh', 'gateway', 'DuckDB')
  printRow('', ...[cold, median(ours), median(theirs)].map((rate) => rate.toFixed(1)))
  printTarget("times DuckDB's queries a second", median(ours) / median(theirs), { atLeast: 50 })
}
