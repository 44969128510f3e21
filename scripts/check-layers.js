// Fails unless every import between the parts of lib/ points down this table and goes through the part's index.
// Also fails if two types have one name, or if two parts write one section of the metastore.
// The linter finds cycles between files.
import fs from 'node:fs'
import path from 'node:path'

/** The areas from top to bottom, and the parts of each from top to bottom. */
const AREAS = {
  server: ['library', 'startup', 'console', 'metrics', 'rest-catalog', 'http'],
  session: ['connection', 'commands', 'backend', 'ddl', 'copy', 'settings', 'auth', 'wire'],
  monitor: ['lineage', 'query-log', 'explain', 'activity'],
  executor: ['route', 'time-travel', 'modify', 'result-cache', 'trino', 'query', 'admission'],
  postgres: ['lookup', 'embedded', 'analyzer', 'parser'],
  engine: ['workers', 'data-cache', 'file-writer', 'copy-reader', 'trace', 'dialect', 'scan', 'encoding'],
  planner: ['optimizer', 'deparse', 'plan'],
  lake: ['privileges', 'catalog', 'metastore', 'file-tables', 'iceberg', 'formats', 'storage', 'table'],
  common: ['numeric', 'limits', 'types', 'errors'],
}
const PARTS = Object.entries(AREAS).flatMap(([area, parts]) => parts.map((part) => path.join(area, part)))

const root = process.argv[2] ?? 'lib'
const partOf = (file) => file.split(path.sep).slice(0, 2).join(path.sep)

function faultOf(file, target) {
  const [from, to] = [partOf(file), partOf(target)]
  if (from === to) return undefined
  if (!PARTS.includes(to)) return 'imports a file that is in no part'
  if (PARTS.indexOf(to) < PARTS.indexOf(from)) return `imports ${to}, which is above it`
  if (target !== path.join(to, 'index.js')) return `reaches past the index of ${to}`
  return undefined
}

const faults = []
const typeFiles = new Map()
const sectionOwners = new Map()
for (const file of fs.readdirSync(root, { recursive: true }).filter((name) => /\.c?ts$/.test(name))) {
  if (file !== 'index.ts' && !PARTS.includes(partOf(file))) faults.push(`${file}: its folder is not a listed part`)
  const source = fs.readFileSync(path.join(root, file), 'utf8')
  for (const [, specifier] of source.matchAll(/(?:from|import)\s*\(?'(\.[^']*)'/g)) {
    const fault = faultOf(file, path.join(path.dirname(file), specifier))
    if (fault) faults.push(`${file}: ${fault} (${specifier})`)
  }
  for (const [, name] of source.matchAll(/^(?:export )?(?:abstract )?(?:class|interface|type) (\w+)/gm)) {
    if (typeFiles.has(name)) faults.push(`${file}: the type ${name} is also defined in ${typeFiles.get(name)}`)
    typeFiles.set(name, file)
  }
  const [, fromMetastore = ''] = /import \{([^}]*)\} from '[./\w]*\/metastore\/index\.js'/.exec(source) ?? []
  for (const section of fromMetastore.match(/\b[A-Z_]{2,}\b/g) ?? []) {
    if (!new RegExp(`\\b${section}\\.(set|restore)\\(`).test(source)) continue
    const owner = sectionOwners.get(section) ?? partOf(file)
    if (owner !== partOf(file)) faults.push(`${file}: the section ${section} is also written by ${owner}`)
    sectionOwners.set(section, owner)
  }
}
for (const fault of faults) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0
