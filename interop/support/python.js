import path from 'node:path'
import { pythonWith, ROOT } from '../../scripts/harness/install.js'
import { run } from '../../scripts/harness/processes.js'

const INTEROP = path.join(ROOT, 'interop')

/** Runs a script, named from interop/, with the packages of requirements.txt. Returns what it prints. */
export async function runPython(script, args, options) {
  const python = await pythonWith('interop/python', path.join(INTEROP, 'requirements.txt'))
  return run(python, [path.join(INTEROP, script), ...args], options)
}
