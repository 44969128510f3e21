import { SqlError } from '../../common/errors/index.js'
import { withCompanionsHidden } from './companions.js'
import { asDeclared, DECLARED_TYPE_PREFIX } from './declared.js'
import type { Field, StoredType } from './field.js'
import type { Column, LakeType } from './lake-type.js'
import { distinctNames } from './names.js'

// PostgreSQL gives these to every table, and lets no column share their names.
const SYSTEM_COLUMNS = ['tableoid', 'ctid', 'xmin', 'xmax', 'cmin', 'cmax']

type TableProperties = Readonly<Record<string, string>>

const BARE_NUMERIC: LakeType = { kind: 'bare-numeric' }

/** With a table's properties, the fields of structs have the types that they were declared with. */
export function lakeTypeOf(type: StoredType, properties: TableProperties = {}): LakeType {
  switch (type.kind) {
    case 'list':
      return type.element.kind === 'list'
        ? { kind: 'jsonb' }
        : { kind: 'array', element: lakeTypeOf(type.element, properties) }
    case 'struct':
      return type.fields.length === 0
        ? { kind: 'jsonb' }
        : { kind: 'composite', fields: columnsOf(type.fields, [], properties) }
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

function columnsOf(fields: readonly Field[], reserved: readonly string[], properties: TableProperties): Column[] {
  const names = distinctNames(
    fields.map(({ name }) => name),
    reserved,
  )
  return fields.map(({ id, type, required = false, comment, companion }, i) => {
    const column = {
      name: names[i] as string,
      type: lakeTypeOf(type, properties),
      required,
      ...(comment ? { comment } : {}),
    }
    if (!companion) return asDeclared(column, properties[`${DECLARED_TYPE_PREFIX}${id}`])
    return { ...column, type: type.kind === 'list' ? { kind: 'array', element: BARE_NUMERIC } : BARE_NUMERIC }
  })
}

/** A table's columns as clients see them, each tied to the field that stores it. */
export class TableColumns {
  readonly columns: readonly Column[]
  /** One for each column. */
  readonly fields: readonly Field[]
  private readonly positions: ReadonlyMap<string, number>

  constructor(stored: readonly Field[], properties: TableProperties = {}) {
    this.fields = withCompanionsHidden(stored, properties)
    this.columns = columnsOf(this.fields, SYSTEM_COLUMNS, properties)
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
