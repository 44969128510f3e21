import { SqlError } from '../../common/errors/index.js'
import { TYPES } from '../../common/types/index.js'
import type { CopyDialect, CopyReaderColumn, CopyReaderPlan } from '../../engine/copy-reader/index.js'
import { type Bindings, NotPushable, writeFragment } from '../../engine/dialect/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { holdsBareNumeric, LOCATORS, locatorColumn, type ScanPlan } from '../../lake/table/index.js'
import { columnName } from '../../planner/deparse/index.js'
import { CHANGE_COLUMNS, type ColumnRef, type Plan, type PlanOf, passedOn } from '../../planner/plan/index.js'
import { evaluateConstants, settingOf } from '../query/index.js'
import { type CopyColumn, OddValues, type Rejections } from './copy-values.js'
import { destinationOf, expectRows, targetOf } from './destination.js'
import { keepingRowsSecret } from './faults.js'
import type { Load } from './load.js'
import type { CopyRows } from './statement-rows.js'
import { isInUtc } from './time-zone.js'
import { writeTable } from './write-table.js'

export type CopyFormat =
  | Readonly<{ format: 'text' | 'csv'; dialect: CopyDialect }>
  | Readonly<{ format: 'binary'; utf8: boolean }>
  | Readonly<{ format: 'arrow' }>

type CopyInput = Readonly<{
  format: CopyFormat
  /** Absent if a value that cannot be read fails the statement. */
  rejections?: Rejections
  /** Called once all is ready for the bytes. What it returns gives them, and undefined at their end. */
  start(): () => Promise<Uint8Array | undefined>
}>

/** Lowering counts its ids from one. */
const LINE: ColumnRef = { kind: 'column', type: TYPES.int8, id: 0 }
/** Nothing tells how large a load is, and it cannot be run again with more memory. */
const GENEROUS_VALUES = 24_000_000

/** Writes the rows of COPY FROM or of the library. Their bytes take the place of the scan in the load's plan. */
export async function copyInto(
  { execution, columns }: Load,
  transaction: StatementCatalog,
  input: CopyInput,
): Promise<number> {
  const { change } = execution.analysis
  const target = await targetOf(change.table, transaction)
  execution.caller.trace?.changes.push(change)
  const { plan, scan } = positionedByLine(change.plan as PlanOf<'project'>)
  const bindings: Bindings = {
    constants: await evaluateConstants(change.plan, execution),
    setting: (name) => settingOf(execution, name),
    scanPlan: () => ({ columns: [], magnitudes: [] }) as Partial<ScanPlan> as ScanPlan,
  }
  const written = writtenOrRefused(plan, bindings)
  const readerPlan = copyReaderOf(scan, input.format, columns, isInUtc(execution))
  expectRows(execution.caller, target, Math.ceil(GENEROUS_VALUES / target.fields.length))
  const odd = new OddValues(readerPlan, { columns, rejections: input.rejections }, execution)
  const rows: CopyRows = {
    kind: 'copy',
    change,
    written,
    execution,
    openReader: () => ({ plan: readerPlan, read: input.start(), convert: (batch) => odd.convert(batch) }),
  }
  const destination = destinationOf(execution, transaction, target)
  return keepingRowsSecret(change, execution, writeTable(destination, { kind: 'append' }, rows))
}

function writtenOrRefused(plan: Plan, bindings: Bindings): ReturnType<typeof writeFragment> {
  try {
    return writeFragment(plan, bindings)
  } catch (error) {
    if (!(error instanceof NotPushable)) throw error
    throw new SqlError('feature_not_supported', `COPY FROM cannot compute ${error.message}`)
  }
}

type Numbered = Readonly<{ plan: Plan; scan: PlanOf<'scan'> }>

function positionedByLine(top: PlanOf<'project'>): Numbered {
  const { plan: input, scan } = withLineNumbers(top.input)
  return {
    scan,
    plan: { ...top, input, projections: top.projections.with(CHANGE_COLUMNS.indexOf('position'), passedOn(LINE)) },
  }
}

function withLineNumbers(top: Plan): Numbered {
  if (top.kind === 'scan') {
    const scan = { ...top, columns: [...top.columns, { column: LINE, source: locatorColumn(LOCATORS.position) }] }
    return { plan: scan, scan }
  }
  if (top.kind !== 'project' && top.kind !== 'filter') throw new Error(`COPY's plan has a node of kind ${top.kind}`)
  const { plan: input, scan } = withLineNumbers(top.input)
  return {
    scan,
    plan:
      top.kind === 'filter' ? { ...top, input } : { ...top, input, projections: [...top.projections, passedOn(LINE)] },
  }
}

function copyReaderOf(
  scan: PlanOf<'scan'>,
  format: CopyFormat,
  given: readonly CopyColumn[],
  utc: boolean,
): CopyReaderPlan {
  const columns = given.map(({ name, typmod }): CopyReaderColumn => {
    const { column, source } = scan.columns.find((one) => one.source.name === name) as (typeof scan.columns)[number]
    return { name, typmod, type: column.type, layout: holdsBareNumeric(source.type) ? undefined : source.type }
  })
  const outputs = scan.columns.map(({ column, source }) => {
    const index = column === LINE ? columns.length : columns.findIndex(({ name }) => name === source.name)
    if (index >= 0) return { name: columnName(column), column: index }
    throw new SqlError(
      'feature_not_supported',
      `COPY FROM cannot filter by column "${source.name}", which it does not read`,
    )
  })
  return { ...format, table: scan.table.name, columns, outputs, utc }
}
