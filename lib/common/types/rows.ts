export type Format = 'text' | 'binary'

/** One field of a RowDescription, less its format. */
export type ColumnDescription = Readonly<{
  name: string
  tableOid: number
  columnNumber: number
  typeOid: number
  typeSize: number
  typmod: number
}>

/** A parameter as the client bound it. Text is UTF-8. */
export type Parameter = Readonly<{ format: Format; bytes: Uint8Array | null }>

/** Whole DataRow messages, back to back and ready for the socket. Text is UTF-8. Never empty. */
export type RowBatch = Readonly<{ bytes: Uint8Array; rows: number }>

/** The values of one DataRow, each in its column's format. */
export type RowFields = readonly (Uint8Array | null)[]

/** Pulling drives the work that makes the rows, and `return()` stops it and frees what it holds. */
export type RowStream = AsyncGenerator<RowBatch, void, undefined>
