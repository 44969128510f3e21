// Usage: node scripts/run-tests.js [folder]
// Runs each tap file as a process of its own. Tap's runner would do the same, but it hooks the loading of modules in
// every thread that a gateway starts, which makes the suite much slower.
import fs from 'node:fs'
import { availableParallelism } from 'node:os'
import path from 'node:path'
import { capture } from './harness/processes.js'

const TIMEOUT_SECONDS = '400'
/** Started first, so that no core is left idle while they finish. */
const SLOWEST = /signatures|writes/

const folder = process.argv[2] ?? 'test'
const files = fs
  .readdirSync(folder, { recursive: true })
  .filter((name) => name.endsWith('.test.js'))
  .map((name) => path.join(folder, name))
  .sort((a, b) => SLOWEST.test(b) - SLOWEST.test(a) || a.localeCompare(b))

const waiting = [...files]
let failed = 0

async function runNext() {
  for (let file = waiting.shift(); file; file = waiting.shift()) {
    const start = performance.now()
    const env = { ...process.env, TAP_TIMEOUT: TIMEOUT_SECONDS }
    const { status, stdout, stderr } = await capture(process.execPath, [file], { env })
    // A process that ends before its tests do prints no plan.
    const passed = status === 0 && /^1\.\.[1-9]/m.test(stdout)
    console.log(`${passed ? 'ok  ' : 'FAIL'} ${file} (${((performance.now() - start) / 1000).toFixed(1)} s)`)
    if (passed) continue
    failed++
    console.log(stdout.replace(/^ *ok \d.*\n/gm, ''), stderr)
  }
}

await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, runNext))
console.log(`${files.length - failed} files passed, ${failed} failed`)
process.exitCode = failed > 0 || files.length === 0 ? 1 : 0
