// Usage: node bench/run.js [part ...] [--scale 1] [--runs 5] [--queries 1,6]
// docs/performance.md describes the method.
import os from 'node:os'
import { version } from '@duckdb/node-api'
import { scope } from '../scripts/harness/cleanup.js'
import { exitWithUsage, readCommandLine } from '../scripts/harness/command-line.js'
import { startup } from './parts/startup.js'
import { stream } from './parts/stream.js'
import { tpcds } from './parts/tpcds.js'
import { tpch } from './parts/tpch.js'

const PARTS = { tpch, tpcds, stream, startup }

const { names, values } = readCommandLine(Object.keys(PARTS), {
  scale: { type: 'string', default: '1' },
  runs: { type: 'string', default: '5' },
  queries: { type: 'string' },
})

function positive(name, text, isValid = Number.isInteger) {
  const value = Number(text)
  return isValid(value) && value > 0 ? value : exitWithUsage(`"${text}" is not a valid value for --${name}`)
}

const options = {
  scale: positive('scale', values.scale, Number.isFinite),
  runs: positive('runs', values.runs),
  queries: values.queries?.split(',').map((text) => positive('queries', text)),
}

const memory = `${Math.round(os.totalmem() / 2 ** 30)} GB`
console.log(`${os.availableParallelism()} cores (${os.cpus()[0].model}), ${memory}`)
console.log(`Node ${process.version}, DuckDB ${version()}, scale ${options.scale}, medians of ${options.runs}`)

for (const name of names) {
  console.log(`\n${name}`)
  try {
    await scope(() => PARTS[name](options))
  } catch (error) {
    console.log(`FAIL  ${name}: ${error.message}`)
    process.exitCode = 1
  }
}
