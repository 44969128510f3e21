import { SqlError } from '../../common/errors/index.js'
import type { SqlField, SqlType } from '../../common/types/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { traitsOf } from './traits.js'
import { type UngroupedColumn, ungroupedColumnsOf } from './ungrouped-columns.js'

/** A lake table that a query reads, as its shadow table was when the query was analysed. */
export type TableUse = Readonly<{
  table: TableDefinition
  columns: readonly string[]
  types: readonly SqlType[]
  /** The columns that the query takes to have one value for each primary key. Without a name, the whole row. */
  ungrouped: readonly Readonly<{ key: readonly string[]; column?: string; message: string }>[]
}>

/** `asRole` is zero for the caller, and column zero is the whole row. */
export type Permission = Readonly<{
  relation: number
  asRole: number
  privilege: (typeof PRIVILEGES)[number]['privilege']
  columns: readonly number[]
}>

// In the order of their bits, with the field that lists the columns which need each.
const PRIVILEGES = [
  { privilege: 'insert', field: 'insertedCols' },
  { privilege: 'select', field: 'selectedCols' },
  { privilege: 'update', field: 'updatedCols' },
  { privilege: 'delete', field: '' },
] as const

export type QueryReferences = Readonly<{
  tables: TableUse[]
  functions: string[]
  functionOids: number[]
  permissions: Permission[]
  /** Whether it is one row of literals and operators on them, such as `select 1`. */
  isLiteral: boolean
}>

// Sets of columns are shifted so that system columns, whose numbers are negative, fit in them.
const FIRST_COLUMN_SHIFT = 7

/** Finds what a query touches. Unlike lowering, it copes with any tree. */
export function findReferences(query: TreeNode, catalog: CatalogCache): QueryReferences {
  const called = new Set<number>()
  const permissions: Permission[] = []
  const secured = new Set<number>()
  const ungrouped: UngroupedColumn[] = []
  forEachNode(query, (node) => {
    if (node.tag === 'QUERY') ungrouped.push(...ungroupedColumnsOf(node, catalog))
    if (node.tag === 'FUNCEXPR') called.add(node.number('funcid'))
    if (node.tag === 'RANGETBLENTRY' && node.has('securityQuals')) secured.add(node.number('relid'))
    if (node.tag === 'RTEPERMISSIONINFO') permissions.push(...permissionsOf(node))
  })
  const tables = [
    ...new Set(permissions.flatMap(({ relation, privilege }) => (privilege === 'insert' ? [] : relation))),
  ].flatMap((oid) => {
    const table = catalog.lookups.shadowOf(oid)
    const numbers = permissions.flatMap(({ relation, columns }) => (relation === oid ? columns : []))
    if (!table) return []
    const attributes = catalog.attributes(oid)
    const relied = ungrouped
      .filter(({ relation }) => relation === oid)
      .map(({ number, message }) => ({ key: catalog.primaryKey(oid), column: attributes[number - 1]?.name, message }))
    // A policy reads columns that no permission lists.
    return { ...useOf(table, attributes, secured.has(oid) ? [0, ...numbers] : numbers), ungrouped: relied }
  })
  const functionOids = [...called]
  const functions = functionOids.map((oid) => catalog.function(oid).name)
  return { tables, functions, functionOids, permissions, isLiteral: called.size === 0 && isLiteral(query, catalog) }
}

function isLiteral(query: TreeNode, catalog: CatalogCache): boolean {
  function isFixed(node: TreeNode): boolean {
    if (node.tag === 'FROMEXPR' || node.tag === 'TARGETENTRY') return node.children().every(isFixed)
    const { stable, returnsSet } = traitsOf(node, catalog)
    return !stable && !returnsSet
  }
  return query.children().every(isFixed)
}

function permissionsOf(node: TreeNode): Permission[] {
  return PRIVILEGES.filter((_, bit) => node.number('requiredPerms') & (1 << bit)).map(({ privilege, field }) => ({
    relation: node.number('relid'),
    asRole: node.number('checkAsUser'),
    privilege,
    columns: node.numbers(field).map((member) => member - FIRST_COLUMN_SHIFT),
  }))
}

function useOf(
  table: TableDefinition,
  attributes: readonly SqlField[],
  numbers: readonly number[],
): Omit<TableUse, 'ungrouped'> {
  if (numbers.some((number) => number < 0)) {
    throw new SqlError('feature_not_supported', `cannot read system columns of table "${table.name}"`)
  }
  const read = attributes.filter((_, i) => numbers.includes(0) || numbers.includes(i + 1))
  return { table, columns: read.map(({ name }) => name), types: read.map(({ type }) => type) }
}

export function forEachNode(node: TreeNode, visit: (node: TreeNode) => void): void {
  visit(node)
  for (const child of node.children()) forEachNode(child, visit)
}
