import { SqlError } from '../../common/errors/index.js'
import {
  type Field,
  hasNanos,
  isNested,
  lakeTypeOf,
  MICROS_PER_DAY,
  type PrimitiveType,
  type ScanPlan,
  type StoredType,
} from '../../lake/table/index.js'
import { arrayJson, mapJson, primitiveJson, variantJson } from './json.js'
import { literalSql, structSql } from './literals.js'
import { typeSql } from './syntax.js'

/** Where `wanted` is among the fields of a file or of a struct in it, or -1. */
export function positionIn(stored: readonly Field[], wanted: Field, matchBy: ScanPlan['matchBy']): number {
  if (matchBy === 'id' && hasIds(stored)) return stored.findIndex(({ id }) => id === wanted.id)
  const names = wanted.aliases ?? [wanted.name]
  return stored.findIndex(({ name }) => names.includes(name))
}

const hasIds = (fields: readonly Field[]): boolean => fields.some(({ id }) => id !== undefined)

type ProjectedFiles = Readonly<{
  matchBy: ScanPlan['matchBy']
  /** One of the files, for errors to name. */
  location: string
  /** The partition value that stands in for a field, if the files have one. */
  constant(field: Field): string | undefined
}>

/** `json` is set inside a value that clients see as jsonb. `depth` keeps the names of nested lambdas apart. */
type ProjectionTarget = Readonly<{ column: string; json: boolean; depth: number }>

const NUMBERS = ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8']

/**
 * Writes the expressions that turn the columns of files with one layout into those of their table. DuckDB's `schema`
 * option does the same by field id, but a scan that uses it is estimated at no rows, which ruins the order of joins.
 */
export class FileProjection {
  constructor(private readonly files: ProjectedFiles) {}

  /** `columnAt` gives the SQL for the file's column at a position. */
  column(wanted: Field, stored: readonly Field[], columnAt: (position: number) => string): string {
    return this.field(wanted, stored, columnAt, { column: wanted.name, json: false, depth: 0 })
  }

  private field(
    wanted: Field,
    stored: readonly Field[],
    at: (position: number) => string,
    target: ProjectionTarget,
  ): string {
    const position = positionIn(stored, wanted, this.files.matchBy)
    const found = stored[position]
    // A partition value outranks a column that is only matched through a name mapping.
    const constant =
      found && (this.files.matchBy === 'name' || hasIds(stored)) ? undefined : this.files.constant(wanted)
    if (constant) return target.json ? primitiveJson(constant, wanted.type as PrimitiveType) : constant
    if (found) return this.convert(at(position), found.type, wanted.type, target)
    return literalSql(wanted.initialDefault ?? null, wanted.type, target.json)
  }

  private convert(sql: string, from: StoredType, to: StoredType, outer: ProjectionTarget): string {
    if (from.kind === 'unknown' || to.kind === 'unknown') return literalSql(null, to, outer.json)
    if (to.kind === 'variant') return this.variant(sql, from, outer)
    if (!isNested(to) && !isNested(from)) {
      const value = convertPrimitive(inMicroseconds(sql, from), from, to) ?? this.mismatch(from, to, outer)
      return outer.json ? primitiveJson(value, to) : value
    }
    const target = { ...outer, json: outer.json || lakeTypeOf(to).kind === 'jsonb', depth: outer.depth + 1 }
    const item = `e${target.depth}`
    if (to.kind === 'list' && from.kind === 'list') {
      const element = this.convert(item, from.element, to.element, target)
      if (target.json) return arrayJson(sql, item, element)
      if (element.startsWith(`CAST(${item} AS `)) return `CAST(${sql} AS ${typeSql(lakeTypeOf(to))})`
      return `list_transform(${sql}, lambda ${item}: ${element})`
    }
    if (to.kind === 'map' && from.kind === 'map') {
      const key = this.convert(fieldAt(item, 0), from.key, to.key, target)
      const value = this.convert(fieldAt(item, 1), from.value, to.value, target)
      return mapJson(`map_entries(${sql})`, item, key, value)
    }
    if (to.kind === 'struct' && from.kind === 'struct') {
      const values = to.fields.map((field) => this.field(field, from.fields, (i) => fieldAt(sql, i), target))
      return `CASE WHEN ${sql} IS NOT NULL THEN ${structSql(to.fields, values, target.json)} END`
    }
    return this.mismatch(from, to, target)
  }

  /** Writers that predate Parquet's annotation store a variant as a plain struct of its two parts. */
  private variant(sql: string, from: StoredType, target: ProjectionTarget): string {
    if (from.kind === 'variant') return `CASE WHEN ${sql} IS NOT NULL THEN ${variantJson(sql)} END`
    const names = from.kind === 'struct' ? from.fields.map(({ name }) => name) : []
    if (names.toSorted().join() !== 'metadata,value') return this.mismatch(from, { kind: 'variant' }, target)
    const bytes = `${fieldAt(sql, names.indexOf('metadata'))} || ${fieldAt(sql, names.indexOf('value'))}`
    return `CASE WHEN ${bytes} IS NOT NULL THEN ${variantJson(`variant_bytes_to_variant(${bytes})`)} END`
  }

  private mismatch(from: StoredType, to: StoredType, { column }: ProjectionTarget): never {
    throw new SqlError('datatype_mismatch', `cannot read column "${column}" from file "${this.files.location}"`, {
      detail: `The file has ${from.kind} where the table has ${to.kind}.`,
    })
  }
}

const fieldAt = (struct: string, position: number): string => `struct_extract_at(${struct}, ${position + 1})`

// Spark lets the Julian day of an INT96 overflow for the last few thousand years of its range, and undoes that when it
// reads. DuckDB takes the negative day for an unsigned one, which puts such a time this far in the past.
const INT96_OVERFLOW_MICROS = BigInt.asUintN(64, -(2n ** 32n) * MICROS_PER_DAY)
const JULIAN_DAY_ZERO_MICROS = -2_440_588n * MICROS_PER_DAY

function int96Sql(sql: string): string {
  const restored = `make_timestamp(CAST(epoch_us(${sql}) + CAST(${INT96_OVERFLOW_MICROS} AS HUGEINT) AS BIGINT))`
  return `CASE WHEN epoch_us(${sql}) < ${JULIAN_DAY_ZERO_MICROS} THEN ${restored} ELSE ${sql} END`
}

/** Nanoseconds are cut off, where DuckDB's cast would round them. An infinity has no epoch, and is cast. */
function inMicroseconds(sql: string, type: PrimitiveType): string {
  if ('int96' in type) return int96Sql(sql)
  if (!hasNanos(type)) return sql
  return `coalesce(make_${type.kind}(epoch_ns(${sql}) // 1000), CAST(${sql} AS ${typeSql(lakeTypeOf(type))}))`
}

/** DuckDB drops a cast to the type that a column already has, so such a cast hides nothing from its optimizer. */
function convertPrimitive(sql: string, from: PrimitiveType, to: PrimitiveType): string | undefined {
  const cast = (value: string): string => `CAST(${value} AS ${typeSql(lakeTypeOf(to))})`
  if (from.kind === 'geometry') return lakeTypeOf(to).kind === 'bytea' ? `st_aswkb(${sql})` : undefined
  if (from.kind === to.kind || (NUMBERS.includes(from.kind) && NUMBERS.includes(to.kind))) return cast(sql)
  switch (`${from.kind} ${to.kind}`) {
    case 'date timestamp':
    case 'jsonb text':
    case 'text uuid':
    case 'bytea geometry':
      return cast(sql)
    // A cast between these two would go through the session's time zone.
    case 'timestamp timestamptz':
    case 'timestamptz timestamp':
      return `make_${to.kind}(epoch_us(${sql}))`
    case 'int8 time':
      return cast(`make_timestamp(${sql})`)
    case 'bytea text':
      return `decode(${sql})`
    case 'text bytea':
      return `encode(${sql})`
    case 'bytea uuid':
      return cast(`hex(${sql})`)
    default:
      return undefined
  }
}
