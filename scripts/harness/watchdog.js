// A thread that kills its process when that takes too much memory, or stays on one seed for too long. The main thread
// could not do it, since PGlite blocks it.
import fs from 'node:fs'
import { workerData as currentSeed } from 'node:worker_threads'

const MAX_BYTES = 6 * 2 ** 30
const MAX_MILLIS = 300_000

let [seed, since] = [0, Date.now()]

setInterval(() => {
  if (Atomics.load(currentSeed, 0) !== seed) [seed, since] = [Atomics.load(currentSeed, 0), Date.now()]
  const excess = process.memoryUsage.rss() > MAX_BYTES ? 'memory' : Date.now() - since > MAX_MILLIS && 'time'
  if (!excess) return
  fs.writeSync(2, `seed ${seed} took too much ${excess}\n`)
  process.kill(process.pid, 'SIGKILL')
}, 200)
