// Usage: node scripts/report-coverage.js SUMMARY
// Adds up c8's summary of each file by the areas of lib/. The lines are those of the built JavaScript, which has no types.
import fs from 'node:fs'
import path from 'node:path'

const MEASURES = ['lines', 'branches', 'functions']

const { total, ...files } = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'))
const areaOf = (file) => path.dirname(path.relative('dist', file)).split(path.sep)[0]

function printRow(name, cells) {
  console.log(name.padEnd(10) + cells.map((cell) => cell.padStart(11)).join(''))
}

function printShares(name, summaries) {
  const sum = (measure, field) => summaries.reduce((count, summary) => count + summary[measure][field], 0)
  printRow(
    name,
    MEASURES.map((measure) => `${((100 * sum(measure, 'covered')) / sum(measure, 'total')).toFixed(1)}%`),
  )
}

printRow('', MEASURES)
const areas = new Set(Object.keys(files).map(areaOf))
for (const area of [...areas].filter((name) => name !== '.').sort()) {
  printShares(
    area,
    Object.entries(files).flatMap(([file, summary]) => (areaOf(file) === area ? summary : [])),
  )
}
printShares('all', [total])
