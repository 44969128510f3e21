// What the Node clients share. ../steps.js describes the commands.
import fs from 'node:fs'

export const PAGE_ROWS = 1000
export const CANCEL_AFTER_MS = 1000
export const PARAMETER_SETS = [1, 2, 3, 4, 5, 6, 7].map((run) => [run * 1000, 'Zürich', '2024-03-01', '500.25'])

export function show(rows) {
  if (rows.length > 0) console.log(rows.map((row) => JSON.stringify(row)).join('\n'))
}

export const showSqlState = (error) => console.log(error.code)

export function showVersion(name) {
  const manifest = new URL(`../../../node_modules/${name}/package.json`, import.meta.url)
  console.log(JSON.parse(fs.readFileSync(manifest, 'utf8')).version)
}

/** Calls the function that the command line names. */
export function perform(commands) {
  const [verb, ...statements] = process.argv.slice(2)
  return commands[verb](...statements)
}
