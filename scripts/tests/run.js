// Usage: node scripts/tests/run.js [file or folder ...]
// Deals the tap files to a few processes, where tap's own runner gives each a process. CONTRIBUTING.md has the figures.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { availableParallelism, tmpdir } from 'node:os'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'

const HOST = fileURLToPath(new URL('host.js', import.meta.url))
/** One more than there are cores, since tests also wait. */
const HOSTS = Math.min(availableParallelism() + 1, 4)
/** Started first, so that no core is left idle while they finish. */
const SLOWEST = /signatures|modify|scripts/
/** These change their process's environment, or watch all of its threads. */
const ALONE = /saved-directory|workers\/(pool|resources)/

/** Optimising JavaScript anew in every thread of every gateway costs more than short tests gain from it. */
const V8_FLAGS = ['--no-turbo-inlining', '--interrupt-budget=1000000']
/** The test that runs the files in the folders of each name. */
const RUNNERS = { scripts: 'test/scripts.test.js', plans: 'test/plans.test.js' }
const MEMORY_FOLDER = '/dev/shm'
const SCRATCH_BYTES = 4 * 2 ** 30

function filesIn(place) {
  if (fs.statSync(place).isFile()) return [place]
  const names = fs.readdirSync(place, { recursive: true })
  return names.sort().map((name) => path.join(place, name))
}

const testOf = (file) => (file.endsWith('.test.js') ? file : (RUNNERS[path.basename(path.dirname(file))] ?? []))

/** Every commit waits for the disk several times, unless its files are in memory. */
function makeScratchFolder() {
  const { bavail = 0, bsize = 0 } = fs.existsSync(MEMORY_FOLDER) ? fs.statfsSync(MEMORY_FOLDER) : {}
  const parent = !process.env.TMPDIR && bavail * bsize >= SCRATCH_BYTES ? MEMORY_FOLDER : tmpdir()
  const folder = fs.mkdtempSync(path.join(parent, 'lakewire-tests-'))
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  process.on('SIGINT', () => process.exit(130))
  return folder
}

const places = process.argv.length > 2 ? process.argv.slice(2) : ['test']
const wanted = places.map((place) => (Object.values(RUNNERS).includes(place) ? 'test' : place))
const env = { ...process.env, TESTS: wanted.join(' '), TMPDIR: makeScratchFolder() }
const rankOf = (file) => Number(ALONE.test(file)) - Number(SLOWEST.test(file))
const waiting = [...new Set(places.flatMap(filesIn).flatMap(testOf))].sort((a, b) => rankOf(a) - rankOf(b))
const tally = { passed: 0, failed: 0 }

function report(name, passed, lines) {
  tally[passed ? 'passed' : 'failed']++
  console.log(`${passed ? 'ok  ' : 'FAIL'} ${name}`)
  if (!passed) console.log(lines.filter((line) => !/^ *ok \d/.test(line)).join('\n'))
}

/** Takes files until one fails, which may have left anything behind in the process. */
async function runHost() {
  const host = spawn(process.execPath, [...V8_FLAGS, HOST], { env })
  const [stderr, closed] = [text(host.stderr), once(host, 'close')]
  const lines = []
  const files = []
  let [isRunning, isSound] = [false, true]

  function dealNext() {
    const canShare = isSound && waiting.length > 0 && !ALONE.test(waiting[0])
    isRunning = files.length === 0 || canShare
    if (!isRunning) return host.stdin.end()
    files.push(waiting.shift())
    host.stdin.write(`${files.at(-1)}\n`)
  }

  // A host that has died is reported below.
  host.stdin.on('error', () => {})
  dealNext()
  for await (const line of createInterface({ input: host.stdout })) {
    lines.push(line)
    const [, verdict, cost] = /^# file (passed|failed): (.*)/.exec(line) ?? []
    if (!verdict) continue
    isSound = verdict === 'passed'
    report(`${files.at(-1)} (${cost})`, isSound, lines.splice(0))
    dealNext()
  }
  const [status, signal] = await closed
  if (isRunning) report(`${files.at(-1)} ended its process with ${status ?? signal}`, false, lines)
  else if (isSound && status !== 0) report(`one of these failed after its end: ${files.join(' ')}`, false, lines)
  if (status !== 0) console.log(await stderr)
}

async function runWaiting() {
  while (waiting.length > 0) await runHost()
}

await Promise.all(Array.from({ length: HOSTS }, runWaiting))
console.log(`${tally.passed} passed, ${tally.failed} failed`)
process.exitCode = tally.failed > 0 || tally.passed === 0 ? 1 : 0
