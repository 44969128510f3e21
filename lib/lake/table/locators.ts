import type { Field } from './field.js'
import type { Column } from './lake-type.js'

/** What a scan can tell of a row besides its values, under the ids that the Iceberg specification reserves. */
export const LOCATORS = {
  /** A number that the scan's planner gives to each file. */
  file: { id: 2147483646, name: '_file', type: { kind: 'int8' }, aliases: [] },
  position: { id: 2147483645, name: '_pos', type: { kind: 'int8' }, aliases: [] },
  /** These two are null where the row inherits them from its file. */
  rowId: { id: 2147483540, name: '_row_id', type: { kind: 'int8' }, aliases: [] },
  sequence: { id: 2147483539, name: '_last_updated_sequence_number', type: { kind: 'int8' }, aliases: [] },
} as const satisfies Record<string, Field>

/** No name of a table's own column can hold a NUL. */
export const locatorColumn = ({ name }: Field): Column => ({
  name: `\0${name}`,
  type: { kind: 'int8' },
  required: false,
})

/** The columns of a position delete file. */
export const POSITION_DELETE = {
  path: { id: 2147483546, name: 'file_path', type: { kind: 'text' } },
  position: { id: 2147483545, name: 'pos', type: { kind: 'int8' } },
} as const satisfies Record<string, Field>
