// For the commands whose rows are made here, and not by a query.
import { type ColumnDescription, type RowStream, TYPES } from '../../common/types/index.js'
import { backend } from '../wire/index.js'

export function textColumn(name: string): ColumnDescription {
  return { name, tableOid: 0, columnNumber: 0, typeOid: TYPES.text.oid, typeSize: -1, typmod: -1 }
}

/** Text is the same in both formats. */
export async function* textRows(rows: readonly (readonly string[])[]): RowStream {
  yield { bytes: backend.dataRows(rows.map((row) => row.map((text) => Buffer.from(text)))), rows: rows.length }
}
