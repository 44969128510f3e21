// The command line of bench/ and interop/. A part is a file in their parts/ folder whose default export runs it.
import fs from 'node:fs'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { scope } from './cleanup.js'

export function exitWithUsage(message) {
  console.error(message)
  process.exit(2)
}

/** Checks the names that the user gave. Giving none chooses all. */
export function choose(kind, available, names = []) {
  const unknown = names.find((name) => !available.includes(name))
  if (unknown) exitWithUsage(`there is no ${kind} "${unknown}"; choose from: ${available.join(' ')}`)
  return names.length > 0 ? names : available
}

function parse(options) {
  try {
    return parseArgs({ options, allowPositionals: true })
  } catch (error) {
    return exitWithUsage(error.message)
  }
}

/** Returns the values of the flags, and the chosen parts. */
export function readCommandLine(folder, options) {
  const { values, positionals } = parse(options)
  const available = fs.readdirSync(folder).map((file) => path.basename(file, '.js'))
  const parts = choose('part', available, positionals).map((name) => ({ name, url: new URL(`${name}.js`, folder) }))
  return { values, parts }
}

/** A part fails by throwing. The later ones still run. */
export async function runParts(parts, options) {
  for (const { name, url } of parts) {
    console.log(`\n== ${name}`)
    try {
      const { default: runPart } = await import(url)
      await scope(() => runPart(options))
    } catch (error) {
      console.log(`FAIL  ${name}: ${error.message}`)
      process.exitCode = 1
    }
  }
}
