import { parseArgs } from 'node:util'

export function exitWithUsage(message) {
  console.error(message)
  process.exit(2)
}

/** Reads options, and the names of the parts to run. No name means every part. */
export function readCommandLine(parts, options = {}) {
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true })
    const unknown = positionals.find((name) => !parts.includes(name))
    if (unknown) throw new Error(`there is no part "${unknown}"; choose from: ${parts.join(' ')}`)
    return { values, names: positionals.length > 0 ? positionals : parts }
  } catch (error) {
    return exitWithUsage(error.message)
  }
}
