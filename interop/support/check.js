import { scope } from '../../scripts/harness/cleanup.js'

export const tally = { passed: 0, failed: 0 }

/** Prints one line of the report. `work` fails by throwing, which stops no other check. */
export async function check(name, work) {
  try {
    await scope(work)
    tally.passed++
    console.log(`pass  ${name}`)
  } catch (error) {
    tally.failed++
    console.log(`FAIL  ${name}\n${error.message.trim().replace(/^/gm, '        ')}`)
  }
}
