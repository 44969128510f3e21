import { SqlError } from '../../common/errors/index.js'
import { TableColumns } from './columns.js'
import type { Field, StoredType, StoredValue } from './field.js'
import type { ScanPlan } from './scan-plan.js'
import type { Table, TableName } from './table.js'

/**
 * A stored value, or a handier spelling of one: a string for text and jsonb, a number for a bigint, a Date for a
 * timestamp, and undefined for null.
 */
export type Cell = StoredValue | string | Date | undefined | readonly Cell[]

/** A column, and how to get its value from one of the items that the rows are made of. */
export type SuppliedColumn<Item> = Field & Readonly<{ of(item: Item): Cell }>

export type Supply<Item> = TableName &
  Readonly<{
    columns: readonly SuppliedColumn<Item>[]
    comment?: string
    items(signal: AbortSignal): Promise<readonly Item[]> | readonly Item[]
  }>

/** A guess, for those who choose how to run a scan by its size. */
const BYTES_PER_CELL = 16

/** A table whose rows JavaScript makes. They are asked for once, by the first scan, so that all scans agree. */
export function suppliedTable<Item>({ columns, items, ...rest }: Supply<Item>): Table {
  const table = new TableColumns(columns)
  let supplied: ReturnType<typeof items> | undefined
  return {
    definition: { ...rest, columns: table.columns },
    async planScan(request, signal): Promise<ScanPlan> {
      supplied ??= items(signal)
      const all = await supplied
      const wanted = request.columns.map((name) => table.field(name) as SuppliedColumn<Item>)
      const rows = wanted.length > 0 ? all.map((item) => wanted.map(({ of, type }) => stored(of(item), type))) : []
      return {
        columns: request.columns.map((name) => table.column(name)),
        fields: wanted.map(({ name, type }) => ({ name, type })),
        matchBy: 'name',
        magnitudes: wanted.map(() => undefined),
        bytes: rows.length * wanted.length * BYTES_PER_CELL,
        rows: all.length,
        files: [],
        deletes: [],
        countedRows: all.length - rows.length,
        suppliedRows: rows,
      }
    },
  }
}

function stored(cell: Cell, type: StoredType): StoredValue {
  if (cell === undefined || cell === null) return null
  // PostgreSQL's text cannot hold a zero byte.
  if (typeof cell === 'string') return Buffer.from(cell.replaceAll('\0', ''))
  if (cell instanceof Date) return BigInt(cell.getTime()) * 1000n
  const cells = cell as readonly Cell[]
  switch (type.kind) {
    case 'int8':
      return checkedBigint(BigInt(cell as number))
    case 'list':
      return cells.map((element) => stored(element, type.element))
    case 'struct':
      return type.fields.map((field, i) => stored(cells[i], field.type))
    case 'map':
      return (cells as readonly Cell[][]).map(([key, value]) => [stored(key, type.key), stored(value, type.value)])
    default:
      return cell as StoredValue
  }
}

function checkedBigint(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value
  throw new SqlError('numeric_value_out_of_range', `value "${value}" is out of range for type bigint`)
}
