import type { Cell, Field, StoredType, SuppliedColumn, Supply } from '../../table/index.js'
import type { TableFiles } from '../live-files.js'
import type { Snapshot } from '../metadata.js'

/** What a metadata table describes: one version of a table, and the columns that it then had. */
export type InspectedTable = TableFiles & Readonly<{ snapshot: Snapshot | undefined; fields: readonly Field[] }>

export type InspectedRows<Item> = Pick<Supply<Item>, 'columns' | 'items'>

export const BOOLEAN: StoredType = { kind: 'bool' }
export const INT: StoredType = { kind: 'int4' }
export const LONG: StoredType = { kind: 'int8' }
export const TEXT: StoredType = { kind: 'text' }
export const BYTES: StoredType = { kind: 'bytea' }
export const TIME: StoredType = { kind: 'timestamptz' }
export const JSONB: StoredType = { kind: 'jsonb' }

export const listOf = (element: StoredType): StoredType => ({ kind: 'list', element })
export const mapOf = (key: StoredType, value: StoredType): StoredType => ({ kind: 'map', key, value })

export function column<Item>(name: string, type: StoredType, of: (item: Item) => Cell): SuppliedColumn<Item> {
  return { name, type, of }
}

/** A column that shows the item's property of the same name. */
export function property<Item>(name: string, type: StoredType): SuppliedColumn<Item> {
  return column(name, type, (item) => (item as Readonly<Record<string, Cell>>)[name])
}

export function structOf<Item>(name: string, columns: readonly SuppliedColumn<Item>[]): SuppliedColumn<Item> {
  const fields = columns.map((one) => ({ name: one.name, type: one.type }))
  return column(name, { kind: 'struct', fields }, (item) => columns.map(({ of }) => of(item)))
}

/** The fields that are not structs, under names such as `address.city`. */
export function namedLeaves(fields: readonly Field[], prefix = ''): Field[] {
  return fields.flatMap((field) => {
    const name = prefix + field.name
    return field.type.kind === 'struct' ? namedLeaves(field.type.fields, `${name}.`) : [{ ...field, name }]
  })
}
