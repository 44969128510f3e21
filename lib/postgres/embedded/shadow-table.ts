import { identifier } from '../../common/types/index.js'
import {
  type Column,
  type LakeType,
  SYSTEM_SCHEMA,
  type TableDefinition,
  type TableName,
} from '../../lake/table/index.js'
import { type ObjectDefinition, OIDS_OF_RELATION } from './object-definition.js'
import { literal, oidOf, qualified } from './quote.js'

/** `columnTypes` are in SQL. */
export type ShadowDefinition = ObjectDefinition & Readonly<{ columnTypes: readonly string[] }>

/**
 * An action of ALTER TABLE that does nothing but take the strongest lock. Altering a shadow table gives it the TOAST
 * table that it was made without, which fails under any other.
 */
export const LOCKING_ACTION = 'reset (user_catalog_table)'

const NAME_BYTES = 63

const SYSTEM_COLUMNS = new Set(['ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid'])

const nameAtCreation = (name: string): string => (SYSTEM_COLUMNS.has(name) ? `${name} (to be renamed)` : name)

/** `taken` holds the qualified names of all tables and types, and gains those of this table's composite types. */
export function shadowDefinition(
  table: TableDefinition,
  taken: Set<string>,
  borrowedType?: (column: Column) => string | undefined,
): ShadowDefinition {
  const composites: { name: string; fields: string[] }[] = []
  const typeSql = (type: LakeType, path: string): string => {
    if (type.kind === 'bare-numeric') return 'pg_catalog.numeric'
    if (type.kind === 'numeric') return `pg_catalog.numeric(${type.precision}, ${type.scale})`
    if (type.kind === 'array') return `${typeSql(type.element, path)}[]`
    if (type.kind !== 'composite') return `pg_catalog.${type.kind}`
    const fields = type.fields.map((field) => declare(field, path))
    const name = claimName({ schema: table.schema, name: path }, taken)
    composites.push({ name, fields })
    return name
  }
  const declare = ({ name, type, declared }: Column, parent: string): string =>
    `${identifier(name)} ${declared ?? typeSql(type, `${parent}_${name}`)}`

  const columnTypes = table.columns.map(
    (one) => one.declared ?? borrowedType?.(one) ?? typeSql(one.type, `${table.name}_${one.name}`),
  )
  // Plain storage needs no TOAST table, which is nine tenths of the work of making a shadow table.
  const columns = table.columns.map(({ name, required }, i) => {
    return `${identifier(nameAtCreation(name))} ${columnTypes[i]} storage plain${required ? ' not null' : ''}`
  })
  return {
    columnTypes,
    create: [
      ...composites.map(({ name, fields }) => `create type ${name} as (${fields})`),
      `create table ${qualified(table)} (${columns})`,
      ...(table.schema === SYSTEM_SCHEMA
        ? [`grant usage on schema ${SYSTEM_SCHEMA} to public; grant select on ${qualified(table)} to public`]
        : []),
      ...table.columns.flatMap(({ name }) => (SYSTEM_COLUMNS.has(name) ? displaceSystemColumn(table, name) : [])),
    ].join(';'),
    drop: [
      `drop table ${qualified(table)} cascade`,
      ...composites.map(({ name }) => `drop type if exists ${name} cascade`),
    ].join(';'),
    // Each NOT NULL is a constraint with an OID.
    oids: OIDS_OF_RELATION * (composites.length + 1) + columns.length,
  }
}

/**
 * Bounding boxes have columns named xmin and xmax. A shadow table's system columns are never read, so they can make
 * way.
 */
function displaceSystemColumn(table: TableName, name: string): string[] {
  return [
    `delete from pg_attribute where attrelid = ${oidOf(table)} and attname = ${literal(name)}`,
    `alter table ${qualified(table)} rename ${identifier(nameAtCreation(name))} to ${name}`,
  ]
}

function claimName({ schema, name }: TableName, taken: Set<string>): string {
  for (let attempt = 0; ; attempt++) {
    const suffix = attempt === 0 ? '' : String(attempt)
    const { read } = new TextEncoder().encodeInto(name, new Uint8Array(NAME_BYTES - suffix.length))
    const candidate = qualified({ schema, name: name.slice(0, read) + suffix })
    if (taken.has(candidate)) continue
    taken.add(candidate)
    return candidate
  }
}
