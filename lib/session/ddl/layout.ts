// From the clauses that the user wrote to Iceberg's partition terms, sort terms and properties.
import { SqlError } from '../../common/errors/index.js'
import type { Alteration, PartitionTerm, TableDesign } from '../../lake/iceberg/index.js'
import { OWN_PREFIX } from '../../lake/table/index.js'
import type { DryRunRelation } from '../../postgres/embedded/index.js'
import type { LayoutClauses, LayoutClauseTerm, Property } from '../../postgres/parser/index.js'

const FORMAT_VERSION = /^format[-_]version$/
const MAX_WIDTH = 2 ** 31 - 1

function termOf(
  { column, transform = 'identity', width, position }: LayoutClauseTerm,
  table: DryRunRelation,
): PartitionTerm {
  if (!table.attributes.some(({ name }) => name === column)) {
    throw new SqlError('undefined_column', `column "${column}" does not exist`, { position })
  }
  // Spark spells them in the plural too.
  const plain = /^(identity|year|month|day|hour)s?$/.exec(transform)?.[1]
  if (plain && width === undefined) return { column, transform: plain }
  if ((transform !== 'bucket' && transform !== 'truncate') || width === undefined) {
    throw new SqlError(
      'undefined_function',
      `transform ${transform}(${width === undefined ? '' : 'n, '}column) does not exist`,
      {
        hint: 'Use year(column), month(column), day(column), hour(column), bucket(n, column) or truncate(n, column).',
        position,
      },
    )
  }
  if (Number.isInteger(width) && width > 0 && width <= MAX_WIDTH) return { column, transform: `${transform}[${width}]` }
  throw new SqlError('invalid_parameter_value', `the argument of ${transform} must be a positive integer`, { position })
}

function termsOf(
  { partitionedBy, sortedBy }: LayoutClauses,
  table: DryRunRelation,
): Pick<TableDesign, 'partitionBy' | 'sortBy'> {
  return {
    partitionBy: partitionedBy?.map((term) => termOf(term, table)),
    sortBy: sortedBy?.map(({ descending, nullsFirst, ...term }) => ({
      ...termOf(term, table),
      descending,
      nullsFirst,
    })),
  }
}

/** The format version is written as a property, but is not one. */
function sortOut(given: readonly Property[] = []): Readonly<{ properties: Property[]; formatVersion?: 2 | 3 }> {
  const names = new Set<string>()
  for (const [name] of given) {
    if (name.startsWith(OWN_PREFIX)) throw new SqlError('invalid_parameter_value', `property "${name}" is reserved`)
    if (names.has(name)) throw new SqlError('invalid_parameter_value', `parameter "${name}" specified more than once`)
    names.add(name)
  }
  const properties = given.filter(([name]) => !FORMAT_VERSION.test(name))
  const version = given.find(([name]) => FORMAT_VERSION.test(name))?.[1]
  if (version === undefined) return { properties }
  if (version === '2' || version === '3') return { properties, formatVersion: version === '2' ? 2 : 3 }
  throw new SqlError('invalid_parameter_value', 'the format version of a table must be 2 or 3')
}

export function designOf(layout: LayoutClauses, table: DryRunRelation): Omit<TableDesign, 'columns'> {
  const { properties, formatVersion } = sortOut(layout.properties)
  const values = Object.fromEntries(properties.map(([name, value]) => [name, value ?? '']))
  return { ...termsOf(layout, table), properties: values, formatVersion }
}

export function layoutAlterations(layout: LayoutClauses, table: DryRunRelation): Alteration[] {
  const { partitionBy, sortBy } = termsOf(layout, table)
  const { properties, formatVersion } = sortOut(layout.properties)
  const alterations: Alteration[] = []
  if (formatVersion) alterations.push({ kind: 'upgrade-format', version: formatVersion })
  if (partitionBy) alterations.push({ kind: 'partition-by', terms: partitionBy })
  if (sortBy) alterations.push({ kind: 'sort-by', terms: sortBy })
  if (properties.length > 0) alterations.push({ kind: 'set-properties', properties: Object.fromEntries(properties) })
  return alterations
}
