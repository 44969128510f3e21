/** A PostgreSQL type, with what is needed to name, encode and take apart its values. */
export type SqlType = Readonly<{
  oid: number
  /** `pg_type.typname` for a built-in type (`int4`, `_text`); the qualified name for any other. */
  name: string
  /** How to write the type in a cast, without a modifier. */
  sql: string
  /** Present on array types. */
  element?: SqlType
  /** Present on composite types. */
  fields?: readonly SqlField[]
}>

export type SqlField = Readonly<{ name: string; type: SqlType; typmod: number }>

// The OID of each type, and of its array type.
const OIDS = {
  bool: [16, 1000],
  bytea: [17, 1001],
  name: [19, 1003],
  int8: [20, 1016],
  int2: [21, 1005],
  int4: [23, 1007],
  text: [25, 1009],
  float4: [700, 1021],
  float8: [701, 1022],
  bpchar: [1042, 1014],
  varchar: [1043, 1015],
  date: [1082, 1182],
  time: [1083, 1183],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  interval: [1186, 1187],
  numeric: [1700, 1231],
  uuid: [2950, 2951],
  jsonb: [3802, 3807],
} as const

/** The scalar types whose values can live outside PostgreSQL: in a Datum, or in an engine's vector. */
export type ScalarName = keyof typeof OIDS

export const TYPES = Object.fromEntries(
  Object.entries(OIDS).map(([name, [oid]]) => [name, { oid, name, sql: `pg_catalog.${name}` }]),
) as Readonly<Record<ScalarName, SqlType>>

export function arrayOf(name: ScalarName): SqlType {
  return { oid: OIDS[name][1], name: `_${name}`, sql: `pg_catalog._${name}`, element: TYPES[name] }
}

/** Whether values of the type can leave PostgreSQL: the scalars above, and arrays and composites of them. */
export function isPortable(type: SqlType): boolean {
  if (type.element) return isPortable(type.element)
  if (type.fields) return type.fields.length > 0 && type.fields.every((field) => isPortable(field.type))
  return Object.hasOwn(OIDS, type.name)
}

/** Whether a portable type can also be that of a table's column, which an anonymous record cannot. */
export function isStorable(type: SqlType): boolean {
  return isPortable(type) && (type.element ?? type).name !== 'record'
}
