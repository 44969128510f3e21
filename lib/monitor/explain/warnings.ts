import { MEGABYTE } from '../../common/limits/index.js'
import type { LayoutTerm } from '../../lake/table/index.js'
import type { Expr } from '../../planner/plan/index.js'
import { dottedName, visibleName } from './columns.js'
import type { Warning } from './description.js'
import { counted, sizeText } from './figures.js'
import { bytesIn, partitionsIn, type ScanDetails } from './scans.js'
import { quoted, type Wording } from './wording.js'

type WarningText = Omit<Warning, 'table'> | undefined
type Check = (details: ScanDetails, table: string, wording: Wording) => WarningText

const SMALL_FILE_BYTES = 8 * MEGABYTE
const MANY_FILES = 32
const MANY_DELETES = 8

const isIceberg = ({ traced }: ScanDetails): boolean => traced.provenance?.snapshot !== undefined

const missingStatistics: Check = (details, table) => {
  const lacking = details.files?.kept.filter(({ hasStatistics }) => !hasStatistics) ?? []
  if (lacking.length === 0) return undefined
  return {
    kind: 'missing statistics',
    message: `${table} has no statistics for ${counted(lacking.length, 'file')}, so estimates and pruning may be poor.`,
    hint: isIceberg(details) ? 'Files that OPTIMIZE rewrites get them.' : 'CREATE TABLE AS makes a copy that has them.',
  }
}

const smallFiles: Check = (details, table) => {
  const small = details.files?.kept.filter(({ bytes }) => bytes < SMALL_FILE_BYTES) ?? []
  if (small.length < MANY_FILES) return undefined
  const merging = isIceberg(details)
    ? `OPTIMIZE ${table} merges them.`
    : 'CREATE TABLE AS makes a copy in larger files.'
  return {
    kind: 'small files',
    message: `${table} is read from ${small.length} small files, of ${sizeText(bytesIn(small) / small.length)} on average.`,
    hint: partitionsIn(small) > small.length / 2 ? 'Its partitions are small. Fewer would make larger files.' : merging,
  }
}

const manyDeletes: Check = ({ traced: { plan } }, table) => {
  if (plan.deletes.length < MANY_DELETES) return undefined
  return {
    kind: 'many deletes',
    message: `${table} is read through ${plan.deletes.length} delete files.`,
    hint: `OPTIMIZE ${table} applies them once and for all.`,
  }
}

const partitioningIgnored: Check = (details, table, wording) => {
  const { files, partitionedBy, conditions, pushed } = details
  const count = partitionsIn(files?.all ?? [])
  if (count < 2 || partitionedBy.length === 0 || partitionsIn(files?.kept ?? []) < count) return undefined
  const isOnKey = (condition: Expr): boolean => partitionedBy.some(({ column }) => reads(condition, column, wording))
  if (pushed.some(isOnKey) && !partitionedBy.every(isHashed)) return undefined
  const useless = conditions.find(isOnKey)
  const examples = [...new Set(partitionedBy.map(exampleOf))].join(', or ')
  return {
    kind: 'partitioning ignored',
    message: `All ${count} partitions of ${table} are read${useless ? `: ${wording.list([useless])} does not prune them` : ''}.`,
    hint: `A filter such as ${examples} would prune.`,
  }
}

function reads(condition: Expr, column: string, { columns }: Wording): boolean {
  let found = false
  columns.trace(condition, (definition) => {
    found ||= definition.kind === 'stored' && definition.source.name === column
  })
  return found
}

const isHashed = ({ transform }: LayoutTerm): boolean => transform.startsWith('bucket')

function exampleOf(term: LayoutTerm): string {
  const column = quoted(term.column)
  return isHashed(term) || term.transform === 'identity' ? `${column} = ...` : `${column} >= ... and ${column} < ...`
}

const CHECKS = [missingStatistics, smallFiles, manyDeletes, partitioningIgnored]

/** A table that is scanned twice is warned of once. */
export function warningsOf(scans: readonly ScanDetails[], wording: Wording): Warning[] {
  const warnings = scans.flatMap((details) => {
    const name = visibleName(details.traced.node.table)
    const written = `${quoted(name.schema)}.${quoted(name.name)}`
    return CHECKS.flatMap((check) => check(details, written, wording) ?? []).map((found) => ({
      ...found,
      table: dottedName(name),
    }))
  })
  return [...new Map(warnings.map((warning) => [warning.message, warning])).values()]
}
