import { SqlError } from '../../common/errors/index.js'
import { asDeclared, DECLARED_TYPE_PREFIX } from './declared.js'
import type { Field, StoredType } from './field.js'
import type { Column, LakeType } from './lake-type.js'
import { distinctNames } from './names.js'

// PostgreSQL gives these to every table, and lets no column share their names.
const SYSTEM_COLUMNS = ['tableoid', 'ctid', 'xmin', 'xmax', 'cmin', 'cmax']

export function lakeTypeOf(type: StoredType): LakeType {
  switch (type.kind) {
    case 'list':
      return type.element.kind === 'list' ? { kind: 'jsonb' } : { kind: 'array', element: lakeTypeOf(type.element) }
    case 'struct':
      return type.fields.length === 0 ? { kind: 'jsonb' } : { kind: 'composite', fields: columnsOf(type.fields, []) }
    case 'map':
    case 'variant':
      return { kind: 'jsonb' }
    case 'geometry':
      return { kind: 'bytea' }
    case 'unknown':
      return { kind: 'text' }
    case 'numeric':
      return type
    default:
      return { kind: type.kind }
  }
}

function columnsOf(fields: readonly Field[], reserved: readonly string[]): Column[] {
  const names = distinctNames(
    fields.map(({ name }) => name),
    reserved,
  )
  return fields.map(({ type, required = false, comment }, i) => ({
    name: names[i] as string,
    type: lakeTypeOf(type),
    required,
    ...(comment ? { comment } : {}),
  }))
}

/** A table's columns as clients see them, each tied to the field that stores it. */
export class TableColumns {
  readonly columns: readonly Column[]
  private readonly positions: ReadonlyMap<string, number>

  constructor(
    readonly fields: readonly Field[],
    properties: Readonly<Record<string, string>> = {},
  ) {
    this.columns = columnsOf(fields, SYSTEM_COLUMNS).map((column, i) =>
      asDeclared(column, properties[`${DECLARED_TYPE_PREFIX}${fields[i]?.id}`]),
    )
    this.positions = new Map(this.columns.map(({ name }, i) => [name, i]))
  }

  column(name: string): Column {
    return this.columns[this.positionOf(name)] as Column
  }

  field(name: string): Field {
    return this.fields[this.positionOf(name)] as Field
  }

  private positionOf(name: string): number {
    const position = this.positions.get(name)
    if (position === undefined) throw new SqlError('undefined_column', `column "${name}" does not exist`)
    return position
  }
}
