import type { ColumnReference } from '../metastore/index.js'
import type { TableDefinition } from '../table/index.js'

export function referenceTo({ columns, fieldIds }: TableDefinition, name: string): ColumnReference {
  return { name, field: fieldIds?.[columns.findIndex((column) => column.name === name)] }
}

/** The name that the column has now, if it is still there. */
export function currentNameOf(
  { columns, fieldIds }: TableDefinition,
  { name, field }: ColumnReference,
): string | undefined {
  return columns.find((column, i) => (field === undefined ? column.name === name : fieldIds?.[i] === field))?.name
}
