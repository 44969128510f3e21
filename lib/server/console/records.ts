import type { TextResult } from '../../session/connection/index.js'

/** How a value's text becomes JSON, by the OID of its type. Any other type stays text. */
const READERS: Readonly<Record<number, (text: string) => unknown>> = {
  16: (bool) => bool === 't',
  20: Number,
  21: Number,
  23: Number,
  701: Number,
  1700: Number,
  114: JSON.parse,
  3802: JSON.parse,
  1184: (timestamptz) => Date.parse(timestamptz.replace(' ', 'T').replace(/\+00$/, 'Z')),
}

/** The rows as objects, without their nulls. The query's columns must be named as the fields of `Row`. */
export function recordsOf<Row>({ columns, rows }: TextResult): Row[] {
  return rows.map((row) => {
    const fields = columns.flatMap(({ name, typeOid }, i) => {
      const text = row[i] ?? undefined
      return text === undefined ? [] : [[name, (READERS[typeOid] ?? String)(text)]]
    })
    return Object.fromEntries(fields)
  })
}
