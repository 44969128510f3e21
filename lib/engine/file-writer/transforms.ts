// Partition transforms as DuckDB computes them, and its values as Iceberg stores them.

import type { Transform } from '../../lake/iceberg/index.js'
import { type Field, type StoredType, uuidBytes, type Value } from '../../lake/table/index.js'
import { nodeApi as duckdb } from '../encoding/index.js'

/** The SQL of the field with an id, at any depth of structs. `columnAt` gives that of a column. */
export function fieldSql(
  fields: readonly Field[],
  id: number,
  columnAt: (index: number) => string,
): string | undefined {
  return fields
    .map(({ id: own, type }, i) => {
      if (own === id) return columnAt(i)
      if (type.kind !== 'struct') return undefined
      return fieldSql(type.fields, id, (inner) => `struct_extract_at(${columnAt(i)}, ${inner + 1})`)
    })
    .find(Boolean)
}

/** DuckDB's remainder has the sign of the dividend. */
const floorRemainder = (sql: string, divisor: string | number): string =>
  `((${sql} % ${divisor}) + ${divisor}) % ${divisor}`

const MICROS_PER_HOUR = 3_600_000_000

/** The result has the transform's type. The engine's time zone is UTC. */
export function transformSql(sql: string, source: StoredType, { name, size = 0 }: Transform): string {
  const utc = source.kind === 'timestamptz' ? `make_timestamp(epoch_us(${sql}))` : sql
  switch (name) {
    case 'identity':
      return sql
    case 'void':
      return 'CAST(NULL AS INTEGER)'
    case 'bucket':
      return `CAST((${hashSql(sql, source)} & 2147483647) % ${size} AS INTEGER)`
    case 'truncate':
      return truncatedSql(sql, source, size)
    case 'year':
      return `CAST(year(${utc}) - 1970 AS INTEGER)`
    case 'month':
      return `CAST((year(${utc}) - 1970) * 12 + month(${utc}) - 1 AS INTEGER)`
    case 'day':
      return `CAST(${utc} AS DATE)`
    case 'hour': {
      const micros = `epoch_us(${sql})`
      return `CAST((${micros} - ${floorRemainder(micros, MICROS_PER_HOUR)}) // ${MICROS_PER_HOUR} AS INTEGER)`
    }
  }
}

const unscaled = (sql: string): string => `replace(CAST(${sql} AS VARCHAR), '.', '')`

function hashSql(sql: string, { kind }: StoredType): string {
  switch (kind) {
    case 'numeric':
      return `lakewire_hash_decimal(${unscaled(sql)})`
    case 'text':
    case 'jsonb':
    case 'bytea':
      return `lakewire_hash_hex(hex(${sql}))`
    case 'uuid':
      return `lakewire_hash_hex(replace(CAST(${sql} AS VARCHAR), '-', ''))`
    case 'date':
      return `lakewire_hash_long(${sql} - DATE '1970-01-01')`
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return `lakewire_hash_long(epoch_us(${sql}))`
    default:
      return `lakewire_hash_long(${sql})`
  }
}

/** A number comes as a HUGEINT, which for a decimal holds its digits without the point. */
function truncatedSql(sql: string, { kind }: StoredType, width: number): string {
  if (kind === 'text' || kind === 'jsonb') return `left(${sql}, ${width})`
  if (kind === 'bytea') return `${sql}[1:${width}]`
  const whole = `CAST(${kind === 'numeric' ? unscaled(sql) : sql} AS HUGEINT)`
  return `(${whole} - ${floorRemainder(whole, width)})`
}

/** A truncated integer wraps around at the bottom of its range, as it does in Java. */
export function storedValue(value: duckdb.DuckDBValue | undefined, { kind }: StoredType): Value | null {
  if (value === null || value === undefined) return null
  if (typeof value === 'bigint') {
    if (kind === 'numeric') return value
    return kind === 'int8' ? BigInt.asIntN(64, value) : Number(BigInt.asIntN(32, value))
  }
  if (typeof value === 'string') return Buffer.from(value)
  if (typeof value !== 'object') return value
  if (value instanceof duckdb.DuckDBDecimalValue) return value.value
  if (value instanceof duckdb.DuckDBDateValue) return value.days
  if (value instanceof duckdb.DuckDBBlobValue) return value.bytes
  if (value instanceof duckdb.DuckDBUUIDValue) return uuidBytes(value.toString())
  if ('micros' in value) return value.micros
  throw new Error(`a value of type ${kind} has no stored form`)
}
