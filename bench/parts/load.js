// COPY FROM STDIN of lineitem as CSV, sent by psql to the gateway and to PostgreSQL.
import assert from 'node:assert/strict'
import { connect, environmentFor, postgresProgram, rowsOf, startPostgres } from '../../scripts/harness/postgres.js'
import { run } from '../../scripts/harness/processes.js'
import { race } from '../support/measure.js'
import { printRow, printTarget } from '../support/report.js'
import { checksumOf, measureMemory, startWriting } from '../support/writing.js'

export default async function load({ scale, runs, checkOnly }) {
  const { folder, gateway, client, duckdb } = await startWriting(scale)
  const postgres = await startPostgres({ shared_buffers: '2GB', max_wal_size: '8GB' })
  const csv = `${folder}/lineitem.csv`
  await duckdb.run(`copy lineitem to '${csv}' (header false)`)
  const described = (await duckdb.runAndReadAll('describe lineitem')).getRows()
  const create = `create table loaded (${described.map(([name, type]) => `${name} ${type}`)})`
  const psql = await postgresProgram('psql')

  function loadInto({ address }, copies = 1) {
    const copy = `\\copy loaded from program 'cat ${new Array(copies).fill(csv).join(' ')}' csv`
    const commands = ['set client_min_messages = warning', 'drop table if exists loaded', create, copy]
    return run(psql, ['-Xq', '-vON_ERROR_STOP=1', ...commands.map((command) => `-c${command}`)], {
      env: environmentFor(address),
    })
  }

  const servers = { gateway, PostgreSQL: postgres }
  for (const server of Object.values(servers)) await loadInto(server)
  const expected = await rowsOf(await connect(postgres.address), checksumOf('loaded'))
  assert.deepEqual(await rowsOf(client, checksumOf('loaded')), expected)
  const [[rows]] = expected
  console.log(`pass  both servers have the same ${rows} rows`)
  if (checkOnly) return

  const times = await race(
    Object.values(servers).map((server) => ({ run: () => loadInto(server) })),
    runs,
  )
  printRow('server', 'ms', 'rows/s')
  for (const [i, name] of Object.keys(servers).entries())
    printRow(name, times[i].toFixed(0), Math.round((rows / times[i]) * 1000))
  printTarget('rate against PostgreSQL', times[1] / times[0], { atLeast: 1 })
  await measureMemory(gateway, (copies) => loadInto(gateway, copies))
}
