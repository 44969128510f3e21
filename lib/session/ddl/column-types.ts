import { SqlError } from '../../common/errors/index.js'
import type { SqlType } from '../../common/types/index.js'
import { ICEBERG_TYPES, type IcebergType } from '../../lake/iceberg/index.js'
import { needsDeclaring } from '../../lake/table/index.js'
import type { Attribute } from '../../postgres/embedded/index.js'

export const MAX_PRECISION = 38
/** What other engines see of a numeric without a precision. */
export const DEFAULT_NUMERIC = { precision: MAX_PRECISION, scale: 9 }

const NO_TYPMOD = -1
/** The length of a varlena's header, which PostgreSQL adds to the modifiers of numeric and varchar. */
const TYPMOD_OFFSET = 4

const STORED_AS: Readonly<Record<string, string>> = {
  ...ICEBERG_TYPES,
  varchar: 'string',
  bpchar: 'string',
  name: 'string',
}

const HINTS: Readonly<Record<string, string>> = {
  json: 'Use jsonb or text.',
  interval: 'Store a number of seconds or days, or cast the value to text.',
  timetz: 'Use time or timestamptz.',
  money: 'Use numeric with a precision and a scale.',
  oid: 'Use bigint.',
  numeric: `Use a precision of at most ${MAX_PRECISION}, and a scale between 0 and the precision.`,
}

const WIDER: Readonly<Record<string, readonly string[]>> = {
  int2: ['int4', 'int8'],
  int4: ['int8'],
  float4: ['float8'],
  varchar: ['text'],
  text: ['varchar'],
}

const PLAIN_NAMES: Readonly<Record<string, string>> = { int2: 'smallint', varchar: 'character varying' }

type Typed = Readonly<{ type: SqlType; typmod: number }>

function numericOf(typmod: number): typeof DEFAULT_NUMERIC {
  if (typmod === NO_TYPMOD) return DEFAULT_NUMERIC
  return { precision: (typmod - TYPMOD_OFFSET) >> 16, scale: (typmod - TYPMOD_OFFSET) & 0x7ff }
}

export const isBareNumeric = ({ type, typmod }: Typed): boolean =>
  (type.element ?? type).name === 'numeric' && typmod === NO_TYPMOD

/** Refuses a type whose values Iceberg could not give back exactly. */
export function icebergTypeOf(column: Attribute): IcebergType {
  const convert = ({ type, typmod }: Typed, isField: boolean): IcebergType => {
    if (type.element) {
      const element = convert({ type: type.element, typmod }, isField)
      return { type: 'list', 'element-id': 0, element }
    }
    if (type.fields?.length) {
      const fields = type.fields.map((field) => ({
        id: 0,
        name: field.name,
        required: false,
        type: convert(field, true),
      }))
      return { type: 'struct', fields }
    }
    const { precision, scale } = numericOf(typmod)
    if (isField && isBareNumeric({ type, typmod })) return 'string'
    if (type.name === 'numeric' && precision <= MAX_PRECISION && scale <= precision)
      return `decimal(${precision}, ${scale})`
    if (Object.hasOwn(STORED_AS, type.name)) return STORED_AS[type.name] as string
    throw new SqlError('feature_not_supported', `column "${column.name}" cannot have type ${column.typeName}`, {
      detail: 'Iceberg has no type that holds its values exactly.',
      hint: HINTS[type.name] ?? 'Cast the values to text.',
    })
  }
  return convert(column, false)
}

/** See `NewColumn.declaredFields`. */
export function declaredFieldsOf(type: SqlType): (string | undefined)[] {
  return ((type.element ?? type).fields ?? []).flatMap((field) => {
    const typeName = typeNameOf(field)
    return [needsDeclaring(typeName) ? typeName : undefined, ...declaredFieldsOf(field.type)]
  })
}

/** As PostgreSQL prints it, for the types that may need declaring. */
function typeNameOf({ type, typmod }: Typed): string {
  if (type.element) return `${typeNameOf({ type: type.element, typmod })}[]`
  if (typmod === NO_TYPMOD) return PLAIN_NAMES[type.name] ?? type.name
  if (type.name === 'varchar') return `character varying(${typmod - TYPMOD_OFFSET})`
  if (type.name === 'bpchar') return `character(${typmod - TYPMOD_OFFSET})`
  if (type.name === 'timestamptz') return `timestamp(${typmod}) with time zone`
  if (type.name !== 'numeric') return `${type.name}(${typmod}) without time zone`
  return `numeric(${numericOf(typmod).precision},${numericOf(typmod).scale})`
}

/** The stored type of a column that changes from one type to another. */
export function widenedType(before: Attribute, after: Attribute): IcebergType {
  return isBareNumeric(after) ? `decimal(${MAX_PRECISION}, ${numericOf(before.typmod).scale})` : icebergTypeOf(after)
}

/** Files are never rewritten for a change of type, so every stored value must stay as it is. */
export function checkWidening(before: Attribute, after: Attribute): void {
  if (isWidening(before, after)) return
  const change = `from ${before.typeName} to ${after.typeName}`
  throw new SqlError('feature_not_supported', `cannot change the type of column "${after.name}" ${change}`, {
    detail: 'A column can only be widened.',
    hint: 'Add a column of the new type, fill it with UPDATE, and drop the old one.',
  })
}

function isWidening(before: Typed, after: Typed): boolean {
  const [from, to] = [before.type.name, after.type.name]
  if (from !== to) return after.typmod === NO_TYPMOD && (WIDER[from]?.includes(to) ?? false)
  if (from === 'numeric') {
    const [narrow, wide] = [numericOf(before.typmod), numericOf(after.typmod)]
    if (after.typmod === NO_TYPMOD) return narrow.scale < MAX_PRECISION
    return narrow.scale === wide.scale && narrow.precision <= wide.precision
  }
  const isLonger = after.typmod === NO_TYPMOD || (before.typmod !== NO_TYPMOD && before.typmod <= after.typmod)
  return isLonger && /^_?(varchar|time|timestamp|timestamptz)$/.test(from)
}
