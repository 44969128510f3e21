import type { RowOrigin } from '../../engine/file-writer/index.js'
import type { Catalog, TargetFile, WriteTarget } from '../../lake/catalog/index.js'
import {
  type Field,
  isSameTable,
  LOCATORS,
  locatorColumn,
  type Predicate,
  type ScanPlan,
  type ScanRequest,
  type Table,
  type TableDefinition,
} from '../../lake/table/index.js'

const LOCATOR_FIELDS = new Map<string, Field>(
  Object.values(LOCATORS).map((field) => [locatorColumn(field).name, field]),
)

/** A scan that gives the LOCATORS of its rows. `origin` has the files that their numbers stand for. */
export type LocatedScan = Readonly<{ scan: ScanPlan; origin: RowOrigin; filter: Predicate }>

/** The version of a table that a statement changes, with LOCATORS among its columns. */
export class LocatedTable implements Table {
  readonly definition: TableDefinition
  readonly provenance: Table['provenance']
  /** The one scan that has asked for locators. */
  located: LocatedScan | undefined

  constructor(private readonly target: WriteTarget) {
    const { definition, provenance } = target.table
    this.provenance = provenance
    this.definition = {
      ...definition,
      columns: [...definition.columns, ...[...LOCATOR_FIELDS.values()].map(locatorColumn)],
    }
  }

  /** The catalog, with this in the place of the table. */
  within(catalog: Catalog): Catalog {
    return {
      list: () => catalog.list(),
      open: async (wanted, version) =>
        isSameTable(wanted, this.definition) && !version ? this : catalog.open(wanted, version),
      invalidate: () => catalog.invalidate(),
      close: () => catalog.close(),
    }
  }

  async planScan(request: ScanRequest, signal: AbortSignal): Promise<ScanPlan> {
    if (!request.columns.some((name) => LOCATOR_FIELDS.has(name))) return this.target.table.planScan(request, signal)
    this.located = await planLocatedScan(this.target, request, signal)
    return this.located.scan
  }
}

/** The request may name LOCATORS among the table's own columns. */
export async function planLocatedScan(
  target: WriteTarget,
  request: ScanRequest,
  signal: AbortSignal,
): Promise<LocatedScan> {
  const { table } = target
  const own = request.columns.filter((name) => !LOCATOR_FIELDS.has(name))
  // A scan of no columns would count the files, and not list them.
  const columns = own.length > 0 ? own : table.definition.columns.slice(0, 1).map(({ name }) => name)
  const scan = withLocators(await table.planScan({ ...request, columns }, signal), request.columns)
  const known = await target.dataFiles(signal)
  const files = scan.files.map(({ source }) => known.get(source.location) as TargetFile)
  // Whoever reads the origin again needs every row of a file, and a filter would skip row groups.
  return { scan, origin: { scan: { ...scan, filter: undefined }, files }, filter: request.filter }
}

function withLocators(scan: ScanPlan, names: readonly string[]): ScanPlan {
  const entries = names.map((name) => {
    const locator = LOCATOR_FIELDS.get(name)
    if (locator) return { field: locator, column: locatorColumn(locator), magnitude: undefined }
    const at = scan.columns.findIndex((column) => column.name === name)
    return {
      field: scan.fields[at] as Field,
      column: scan.columns[at] as ScanPlan['columns'][number],
      magnitude: scan.magnitudes[at],
    }
  })
  return {
    ...scan,
    fields: entries.map(({ field }) => field),
    columns: entries.map(({ column }) => column),
    magnitudes: entries.map(({ magnitude }) => magnitude),
    files: scan.files.map((file, i) => ({
      ...file,
      constants: new Map(file.constants).set(LOCATORS.file.id, BigInt(i)),
    })),
  }
}
