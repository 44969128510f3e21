import type { Trace } from '../../engine/trace/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import {
  CHANGE_COLUMNS,
  type Change,
  type ColumnRef,
  columnsOf,
  type Plan,
  type PlanOf,
} from '../../planner/plan/index.js'
import { isLocator, PlanColumns, visibleName } from '../explain/index.js'

export type LineageSource = Readonly<{ table: TableName; snapshot?: string }>

/** Without a target column, the source only decided which rows there are. Without a source column, its rows were counted. */
export type Derivation = Readonly<{
  targetColumn?: string
  source: LineageSource
  sourceColumn?: string
  transformation?: 'identity' | 'transformation' | 'aggregation'
}>

type SourceOf = (scan: PlanOf<'scan'>) => LineageSource | undefined

/** What lies behind each of a plan's columns that has a name. */
function derivationsOf(plan: Plan, names: readonly (string | undefined)[], sourceOf: SourceOf): Derivation[] {
  const columns = new PlanColumns([plan])
  return columnsOf(plan).flatMap((column, i) => {
    const targetColumn = names[i]
    return targetColumn === undefined ? [] : behind(column, columns, sourceOf).map((one) => ({ ...one, targetColumn }))
  })
}

function behind(column: ColumnRef, columns: PlanColumns, sourceOf: SourceOf): Derivation[] {
  const found: Derivation[] = []
  let [isComputed, isAggregated] = [false, false]
  const add = (scan: PlanOf<'scan'>, sourceColumn?: string): void => {
    const source = sourceOf(scan)
    if (source) found.push({ source, sourceColumn })
  }
  columns.trace(column, (definition) => {
    if (definition.kind === 'stored' && !isLocator(definition.source)) add(definition.scan, definition.source.name)
    if (definition.kind === 'computed') isComputed ||= definition.exprs.some(({ kind }) => kind !== 'column')
    if (definition.kind !== 'call') return
    isAggregated = true
    if (definition.call.star) for (const scan of columns.scansUnder(definition.input)) add(scan)
  })
  const transformation = isAggregated ? 'aggregation' : isComputed ? 'transformation' : 'identity'
  return found.map((one) => ({ ...one, transformation }))
}

/** Adds the sources that no column comes from, and leaves out what is said twice. */
function completed(derivations: readonly Derivation[], sources: readonly LineageSource[]): Derivation[] {
  const unused = sources.filter(({ table }) => !derivations.some(({ source }) => isSameTable(source.table, table)))
  const all = [...derivations, ...unused.map((source) => ({ source }))]
  return [...new Map(all.map((one) => [JSON.stringify(one), one])).values()]
}

/** The columns that an UPDATE or a MERGE merely carries over are left out. */
export function derivationsOfChange({ command, table, plan, readsShadows }: Change, trace: Trace): Derivation[] {
  const sources = new Map(
    trace.scans.map(({ node, provenance }) => [
      node,
      { table: visibleName(node.table), snapshot: provenance?.snapshot },
    ]),
  )
  if (sources.size === 0) return []
  const names =
    command === 'DELETE' ? [] : [...CHANGE_COLUMNS.map(() => undefined), ...table.columns.map(({ name }) => name)]
  const isOwn = (source: LineageSource): boolean => command !== 'INSERT' && isSameTable(source.table, table)
  const isCarriedOver = ({ source, sourceColumn, targetColumn, transformation }: Derivation): boolean =>
    isOwn(source) && sourceColumn === targetColumn && transformation === 'identity'
  const derivations = derivationsOf(plan, names, (scan) => sources.get(scan)).filter((one) => !isCarriedOver(one))
  const read = readsShadows
    ? [...sources.values()]
    : new PlanColumns([plan]).scans.flatMap((scan) => sources.get(scan) ?? [])
  return completed(
    derivations,
    read.filter((source) => !isOwn(source)),
  )
}

/** A view that no plan can express has only its tables. */
export function derivationsOfView(
  plan: Plan | undefined,
  names: readonly string[],
  tables: readonly TableName[],
): Derivation[] {
  const derivations = plan ? derivationsOf(plan, names, ({ table }) => ({ table: visibleName(table) })) : []
  return completed(
    derivations,
    tables.map(({ schema, name }) => ({ table: { schema, name } })),
  )
}
