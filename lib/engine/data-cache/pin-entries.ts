// How the warehouse records SET CACHED: in the section `cached`, by the table's id.

import type { Datum } from '../../common/types/index.js'
import type { Json } from '../../lake/metastore/index.js'
import { EVERY_ROW, type Predicate, type TableDefinition } from '../../lake/table/index.js'

export const PIN_SECTION = 'cached'

export const pinKey = ({ id, schema, name }: TableDefinition): string => id ?? JSON.stringify([schema, name])

/** A column goes by its field id where it has one, so that it can be renamed. */
export function pinEntry(filter: Predicate, table: TableDefinition): Json {
  if ('operands' in filter) return { kind: filter.kind, operands: filter.operands.map((one) => pinEntry(one, table)) }
  const column = table.fieldIds?.[table.columns.findIndex(({ name }) => name === filter.column)] ?? filter.column
  if (filter.kind === 'compare') return { ...filter, column, value: encode(filter.value) }
  return filter.kind === 'in' ? { ...filter, column, values: filter.values.map(encode) } : { ...filter, column }
}

type StoredPredicate = Readonly<{
  kind: Predicate['kind']
  operands?: Json[]
  column?: number | string
  value?: Json
  values?: Json[]
}>

/** A test of a column that has been dropped keeps everything. */
export function pinFilter(entry: Json, table: TableDefinition): Predicate {
  const { operands, column, value = null, values, ...rest } = entry as StoredPredicate
  if (operands) return { ...rest, operands: operands.map((one) => pinFilter(one, table)) } as Predicate
  const found = table.columns.find(({ name }, i) => (table.fieldIds?.[i] ?? name) === column)
  if (!found) return EVERY_ROW
  return { ...rest, column: found.name, value: decode(value), values: values?.map(decode) } as Predicate
}

function encode(value: Datum): Json {
  if (typeof value === 'bigint') return { bigint: String(value) }
  if (typeof value === 'number') return { number: String(value) }
  if (value instanceof Uint8Array) return { hex: Buffer.from(value).toString('hex') }
  return typeof value === 'object' ? null : value
}

function decode(json: Json): Datum {
  if (typeof json !== 'object' || json === null) return json
  const { bigint, number, hex = '' } = json as Readonly<Record<string, string | undefined>>
  if (bigint !== undefined) return BigInt(bigint)
  return number === undefined ? Buffer.from(hex, 'hex') : Number(number)
}
