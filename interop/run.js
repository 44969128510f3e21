// Usage: node interop/run.js [part ...] [--clients psql,jdbc]
import { readCommandLine, runParts } from '../scripts/harness/parts.js'
import { tally } from './support/check.js'

const { parts, values } = readCommandLine(new URL('parts/', import.meta.url), { clients: { type: 'string' } })

await runParts(parts, { clients: values.clients?.split(',') })

console.log(`\n${tally.passed} checks passed, ${tally.failed} failed`)
if (tally.failed > 0) process.exitCode = 1
