// Checks the golden files of every folder that is named plans. A query shows its plan, and other statements only run.
import path from 'node:path'
import t from 'tap'
import { Trace } from '../dist/engine/trace/index.js'
import { findCut } from '../dist/executor/result-cache/cut.js'
import { splitAt } from '../dist/executor/result-cache/split.js'
import { dataFiles } from './support/data-files.js'
import { checkGoldenFile } from './support/golden.js'
import { PlanPrinter } from './support/plan-text.js'
import { sharedGateway } from './support/shared.js'

const IS_QUERY = /^(select|with)\b/

/** Runs a query, and takes from its trace the plan that ran, and what each scan was left to read. */
async function planOf(client, sql) {
  const { addScans } = Trace.prototype
  const traces = []
  Trace.prototype.addScans = function (...args) {
    traces.push(this)
    return addScans.apply(this, args)
  }
  try {
    await client.query(sql)
  } finally {
    Trace.prototype.addScans = addScans
  }
  const [{ plans, scans }] = traces
  return { plan: plans[0].rest, constants: plans[0].constants, scans }
}

/** By file name, the value of `part` in each file of a table that is partitioned by such a column. */
async function partsOf(client, { name, columns }) {
  if (!columns.some((column) => column.name === 'part')) return undefined
  const { rows } = await client.query(`select file_path, (partition).part from "${name}$data_files"`)
  return new Map(rows.map((row) => [path.basename(row.file_path), row.part]))
}

/** Shows beside the scan of such a table which parts it reads. */
async function withFiles({ plan, scans }, client) {
  const notes = new Map()
  for (const { node, plan: left } of scans) {
    const parts = await partsOf(client, node.table)
    const read = parts && left.files.map(({ source }) => parts.get(path.basename(source.location)))
    if (read) notes.set(node, read.length > 0 ? `reads parts ${read.sort().join(', ')}` : 'reads no file')
  }
  return new PlanPrinter((node) => notes.get(node)).print(plan)
}

/** The result cache cuts a plan above its largest scan. */
function withCut({ plan, constants, scans }) {
  const [largest] = scans.toSorted((a, b) => b.plan.bytes - a.plan.bytes)
  const cut = findCut(plan, largest.node)
  if (!cut) return 'No cut'
  const split = splitAt(cut, plan, constants)
  if (!split) return `A cut at the ${cut.node.kind}, but no split`
  const printer = new PlanPrinter((node) => node === split.leaf && 'the partial results')
  const section = (title, part) => (part ? `${title}:\n${printer.print(part).replace(/^/gm, '  ')}\n` : '')
  return [
    section(split.oneGroupAtATime ? 'Partial, for one group of files at a time' : 'Partial', split.partial),
    section('Final', split.final),
    section('Sample of the keys', split.groupSample),
  ].join('')
}

for (const file of dataFiles('plans')) {
  await t.test(file, { timeout: 600_000 }, async (t) => {
    const client = await (await sharedGateway(t)).connect({ options: '-c query_cache=off -c data_cache=off' })
    const show = file.split(path.sep).includes('result-cache') ? withCut : withFiles
    await checkGoldenFile(t, file, async (sql) => {
      if (IS_QUERY.test(sql)) return show(await planOf(client, sql), client)
      await client.query(sql)
      return ''
    })
  })
}
