// Runs the tap files named on standard input one after another, each as a subtest. They share loaded and optimised code,
// which is most of what a short test of a gateway costs, and the servers of test/support/shared.js.
import fs from 'node:fs/promises'
import { register } from 'node:module'
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'

const FILE_TIMEOUT_MS = 600_000
const EXIT_TIMEOUT_MS = 60_000

// V8 shares the machine code of equal modules for as long as one of them is alive.
const wasm = await fs.readFile(new URL('pglite.wasm', import.meta.resolve('@electric-sql/pglite')))
const teardowns = []
globalThis.testHost = {
  postgres: await WebAssembly.compile(wasm),
  tests: new Map(),
  teardown: (work) => teardowns.unshift(work),
}
register('./hooks.js', import.meta.url)
const { default: tap } = await import('tap')

tap.setTimeout(0)
for await (const file of createInterface({ input: process.stdin })) {
  const start = process.cpuUsage()
  const results = await tap.test(file, { timeout: FILE_TIMEOUT_MS }, async (t) => {
    const { href } = pathToFileURL(file)
    globalThis.testHost.tests.set(href, t)
    await import(href)
  })
  const { user, system } = process.cpuUsage(start)
  // What fails after its file has ended is charged to the root.
  const passed = results?.ok && results.count > 0 && tap.passing()
  console.log(`# file ${passed ? 'passed' : 'failed'}: ${((user + system) / 1e6).toFixed(1)} s of processor time`)
}
for (const work of teardowns) await work()

setTimeout(() => {
  console.error(`still open after the last test: ${process.getActiveResourcesInfo().join(', ')}`)
  process.exit(1)
}, EXIT_TIMEOUT_MS).unref()
