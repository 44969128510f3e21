// From how a shadow table changed in a dry run to the operations that change its table alike.

import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { Alteration, NewColumn } from '../../lake/iceberg/index.js'
import {
  DECLARED_TYPE_PREFIX,
  isSameTable,
  needsDeclaring,
  PROPERTY_PREFIXES,
  type TableName,
} from '../../lake/table/index.js'
import { type Attribute, COLLATION_PREFIX, type DryRunRelation, qualified } from '../../postgres/embedded/index.js'
import { refuseUnderRowSecurity } from '../../postgres/lookup/index.js'
import type { LayoutClauses } from '../../postgres/parser/index.js'
import {
  checkWidening,
  DEFAULT_NUMERIC,
  declaredFieldsOf,
  icebergTypeOf,
  isBareNumeric,
  widenedType,
} from './column-types.js'
import { designOf } from './layout.js'
import type { Work } from './work.js'

export type Creation = Readonly<{ layout: LayoutClauses; ownProperties?: Readonly<Record<string, string>> }>

export const nameOf = ({ schema, name }: TableName): TableName => ({ schema, name })

export async function createTable(
  work: Work,
  table: DryRunRelation,
  { layout, ownProperties }: Creation,
): Promise<void> {
  const design = designOf(layout, table)
  const columns = table.attributes.map((column) => ({ ...newColumn(column), required: column.notNull }))
  const fieldIds = columns.map((_, i) => i + 1)
  const properties = { ...design.properties, ...propertiesOf(table, fieldIds), ...ownProperties }
  await work.catalog.apply({ kind: 'create-table', table: nameOf(table), design: { ...design, columns, properties } })
}

export async function alterTable(work: Work, before: DryRunRelation, after: DryRunRelation): Promise<void> {
  const table = nameOf(after)
  if (!isSameTable(before, after)) await work.catalog.apply({ kind: 'rename-table', table: nameOf(before), to: table })
  const alter = async (alterations: readonly Alteration[]): Promise<void> => {
    if (alterations.length > 0) await work.catalog.apply({ kind: 'alter-table', table, alterations })
  }
  const currentProperties = async (relation: DryRunRelation): Promise<Record<string, string>> => {
    const { tables } = await work.catalog.list()
    return propertiesOf(relation, tables.find((one) => isSameTable(one, table))?.fieldIds ?? [])
  }
  const earlier = await currentProperties(before)
  const alterations = columnAlterations(before, after)
  await alter([...alterations, ...(await checkDecimals(work, after, alterations))])
  // Only now do the new columns have field ids.
  await alter(propertyAlterations(earlier, await currentProperties(after)))
  await alter(await settleRows(work, before, after))
}

function newColumn(column: Attribute): NewColumn {
  const { name, comment } = column
  if (column.isGenerated) throw new SqlError('feature_not_supported', 'generated columns are not supported')
  return {
    name,
    type: icebergTypeOf(column),
    doc: comment,
    hasCompanion: isBareNumeric(column),
    declaredFields: declaredFieldsOf(column.type),
  }
}

/** Whatever the shadow table has that Iceberg's schema cannot say. `fieldIds` has one for each column. */
function propertiesOf(
  { attributes, constraints, indexes, comment }: DryRunRelation,
  fieldIds: readonly number[],
): Record<string, string> {
  const properties: Record<string, string> = comment ? { comment } : {}
  for (const [i, column] of attributes.entries()) {
    if (needsDeclaring(column.typeName) && !isBareNumeric(column))
      properties[DECLARED_TYPE_PREFIX + fieldIds[i]] = column.typeName
    if (column.collation) properties[COLLATION_PREFIX + fieldIds[i]] = column.collation
    if (column.default) properties[PROPERTY_PREFIXES.default + fieldIds[i]] = column.default
  }
  for (const { kind, name, definition } of constraints) {
    if (kind !== 'f') properties[PROPERTY_PREFIXES.constraint + name] = definition
  }
  for (const { name, definition } of indexes) properties[PROPERTY_PREFIXES.index + name] = definition
  return properties
}

function propertyAlterations(before: Record<string, string>, after: Record<string, string>): Alteration[] {
  const changed = Object.keys({ ...before, ...after }).filter((key) => before[key] !== after[key])
  const properties = Object.fromEntries(changed.map((key) => [key, after[key] ?? null]))
  return changed.length > 0 ? [{ kind: 'set-properties', properties }] : []
}

const counterpart = (column: Attribute, { attributes }: DryRunRelation): Attribute | undefined =>
  attributes.find(({ number }) => number === column.number)

/** A column becomes required only later, once its rows have been seen. */
function columnAlterations(before: DryRunRelation, after: DryRunRelation): Alteration[] {
  const dropped = before.attributes.filter((column) => !counterpart(column, after))
  return [
    ...dropped.map(({ name }): Alteration => ({ kind: 'drop-column', column: name })),
    ...after.attributes.flatMap((column): Alteration[] => {
      const earlier = counterpart(column, before)
      return earlier ? changesOf(earlier, column) : [{ kind: 'add-column', column: newColumn(column) }]
    }),
  ]
}

function changesOf(before: Attribute, after: Attribute): Alteration[] {
  const column = after.name
  const alterations: Alteration[] = []
  if (before.name !== column) alterations.push({ kind: 'rename-column', column: before.name, to: column })
  if (before.type.oid !== after.type.oid || before.typmod !== after.typmod) {
    checkWidening(before, after)
    const type = widenedType(before, after)
    if (typeof type === 'string' && type !== icebergTypeOf(before))
      alterations.push({ kind: 'widen-column', column, type })
    if (isBareNumeric(after)) alterations.push({ kind: 'add-companion', column })
    else if (isBareNumeric(before)) alterations.push({ kind: 'drop-companion', column, type: type as string })
  }
  if (before.notNull && !after.notNull) alterations.push({ kind: 'require-column', column, required: false })
  if (before.default !== after.default) alterations.push({ kind: 'drop-write-default', column })
  if (before.comment !== after.comment) alterations.push({ kind: 'comment-column', column, doc: after.comment })
  return alterations
}

/** A numeric that gets the precision of its decimal is rounded already, but may have been too large for it. */
async function checkDecimals(work: Work, table: DryRunRelation, changes: readonly Alteration[]): Promise<Alteration[]> {
  const columns = changes.flatMap((change) => (change.kind === 'drop-companion' ? change.column : []))
  if (columns.length === 0) return []
  await refuseUnseenRows(work, table)
  const { precision, scale } = DEFAULT_NUMERIC
  for (const column of columns) {
    const overflows = `pg_catalog.abs(pg_catalog.round(${identifier(column)}, ${scale})) >= 1e${precision - scale}`
    if (await work.hasRows(qualified(table), overflows))
      throw new SqlError('numeric_value_out_of_range', 'numeric field overflow')
  }
  return [{ kind: 'rely-on-rows' }]
}

function refuseUnseenRows({ postgres, caller }: Work, table: DryRunRelation): Promise<void> {
  const hint = 'It has to see every row. Use NO FORCE ROW LEVEL SECURITY first.'
  return refuseUnderRowSecurity('this ALTER TABLE', qualified(table), postgres, caller, hint)
}

/** Gives the existing rows the defaults of new columns, and holds them to the new constraints. */
async function settleRows(work: Work, before: DryRunRelation, after: DryRunRelation): Promise<Alteration[]> {
  const table = qualified(after)
  const filled = after.attributes.filter((column) => column.default && !counterpart(column, before))
  const required = after.attributes.filter((column) => column.notNull && !counterpart(column, before)?.notNull)
  const checks = after.constraints.filter(({ kind, oid, validated }) => {
    return kind === 'c' && validated && !before.constraints.some((earlier) => earlier.oid === oid && earlier.validated)
  })
  if (filled.length + required.length + checks.length > 0) await refuseUnseenRows(work, after)
  if (filled.length > 0 && (await work.hasRows(table, 'true'))) {
    await work.change({ kind: 'set-defaults', table: nameOf(after), columns: filled.map(({ name }) => name) })
  }
  const place = { schema: after.schema, table: after.name }
  for (const { name: column } of required) {
    if (!(await work.hasRows(table, `${identifier(column)} is not distinct from null`))) continue
    const message = `column "${column}" of relation "${after.name}" contains null values`
    throw new SqlError('not_null_violation', message, { ...place, column })
  }
  for (const { name: constraint, expression } of checks) {
    if (!(await work.hasRows(table, `not (${expression})`))) continue
    const message = `check constraint "${constraint}" of relation "${after.name}" is violated by some row`
    throw new SqlError('check_violation', message, { ...place, constraint })
  }
  if (filled.length + required.length + checks.length === 0) return []
  const requirements = required.map(
    ({ name }): Alteration => ({ kind: 'require-column', column: name, required: true }),
  )
  return [...requirements, { kind: 'rely-on-rows' }]
}
