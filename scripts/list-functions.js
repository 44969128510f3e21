// Writes docs/sql-functions.md from the signature table. With --check it only fails if that file is stale.
import fs from 'node:fs'
import { AGGREGATES, FUNCTIONS_BY_TOPIC, SET_FUNCTIONS } from '../dist/engine/dialect/signatures/index.js'

const FILE = new URL('../docs/sql-functions.md', import.meta.url)

const INTRODUCTION = `# What runs in the engine

This page is generated from the signature table by \`node scripts/list-functions.js\`.

Whatever is not listed still works: PostgreSQL computes it, within \`max_fallback_rows\` (see [SQL](sql.md)). So it does
for a listed call whose unit, zone, format, JSON key or regular expression is not a constant of a common kind, and for
the odd row of a listed call, such as a date BC or text in an unusual spelling.

\`int\` stands for int2, int4 and int8, and \`float\` for float4 and float8.`

const FAMILIES = { int: ['int2', 'int4', 'int8'], float: ['float4', 'float8'] }

/** Folds the lists that differ only in which member of a family they have at one place. */
function folded(lists, family, place) {
  const fold = (list) => {
    const types = list.split(',')
    const members = FAMILIES[family]
    const isWhole =
      members.includes(types[place]) && members.every((type) => lists.includes(types.with(place, type).join()))
    return isWhole ? types.with(place, family).join() : list
  }
  return [...new Set(lists.map(fold))]
}

function compact(lists) {
  const short = Object.keys(FAMILIES).reduce((rest, family) => folded(folded(rest, family, 0), family, 1), lists)
  return short.map((list) => `(${list.replaceAll(',', ', ')})`).join(' ')
}

function grouped(pairs) {
  const groups = new Map()
  for (const [key, value] of pairs) groups.set(key, [...(groups.get(key) ?? []), value])
  return [...groups]
}

/** One line for all the names that take the same arguments. */
function section([topic, table]) {
  const calls = Object.keys(table).map((signature) => /^(.+?)(?:\((.*)\))?$/.exec(signature).slice(1))
  const argumentsByName = grouped(calls).map(([name, lists]) => [lists[0] === undefined ? '' : compact(lists), name])
  const lines = grouped(argumentsByName).map(
    ([lists, names]) => `- ${names.map((name) => `\`${name}\``).join(', ')} ${lists}`,
  )
  return `## ${topic}\n\n${lines.map((line) => line.trimEnd()).join('\n')}`
}

const topics = { ...FUNCTIONS_BY_TOPIC, 'Aggregates and windows': AGGREGATES, 'Sets of rows': SET_FUNCTIONS }
const page = `${[INTRODUCTION, ...Object.entries(topics).map(section)].join('\n\n')}\n`

if (!process.argv.includes('--check')) fs.writeFileSync(FILE, page)
else if (fs.readFileSync(FILE, 'utf8') !== page) {
  console.error('docs/sql-functions.md is stale: run node scripts/list-functions.js')
  process.exitCode = 1
}
