import fs from 'node:fs'

export const sum = (values) => values.reduce((total, value) => total + value, 0)

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

export async function timed(work) {
  const start = performance.now()
  const value = await work()
  return { value, ms: performance.now() - start }
}

/**
 * Times each contender `runs` times, taking turns and changing who goes first, so that a drift in the machine's speed
 * falls on all alike. Returns the median milliseconds of each. A contender's `check` sees every result, off the clock.
 */
export async function race(contenders, runs) {
  const lanes = contenders.map((contender) => ({ ...contender, times: [] }))
  for (let round = 0; round < runs; round++) {
    for (const lane of round % 2 === 0 ? lanes : lanes.toReversed()) {
      const { value, ms } = await timed(lane.run)
      lane.check?.(value)
      lane.times.push(ms)
    }
  }
  return lanes.map((lane) => median(lane.times))
}

export function residentMegabytes(pid) {
  const [, kilobytes] = /VmRSS:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))
  return kilobytes / 1024
}

export async function peakMegabytesDuring(pid, work) {
  let peak = residentMegabytes(pid)
  const sampler = setInterval(() => {
    // If the process has died, the work fails and says so.
    if (fs.existsSync(`/proc/${pid}/fd/1`)) peak = Math.max(peak, residentMegabytes(pid))
  }, 20)
  await work().finally(() => clearInterval(sampler))
  return peak
}
