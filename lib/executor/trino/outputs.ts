// How a value leaves Trino. What a JSON number would round is sent as text.

import { SqlError } from '../../common/errors/index.js'
import { monthStart } from '../../engine/encoding/index.js'
import { type LakeType, MICROS_PER_DAY, type StoredValue, uuidBytes } from '../../lake/table/index.js'
import { decline, type TrinoValue } from './value.js'

export type TrinoCell = string | number | boolean | null

type CellReader = (cell: Exclude<TrinoCell, null>) => StoredValue

export type TrinoOutput = Readonly<{ sql: string; type: LakeType; magnitude?: number; read: CellReader }>

function partsOf(pattern: RegExp, cell: TrinoCell): string[] {
  const match = typeof cell === 'string' && pattern.exec(cell)
  if (match) return match.slice(1)
  throw new SqlError('io_error', 'Trino sent a value of an unexpected form')
}

function daysOf(cell: TrinoCell): number {
  const [year, month, day] = partsOf(/^([-+]?\d+)-(\d\d)-(\d\d)/, cell).map(Number) as [number, number, number]
  return monthStart(year, month) + day - 1
}

function microsOf(cell: TrinoCell): bigint {
  const time = partsOf(/ (\d\d):(\d\d):(\d\d)\.(\d{6})(?: UTC)?$/, cell).map(Number)
  const [hours, minutes, seconds, micros] = time as [number, number, number, number]
  return BigInt(daysOf(cell)) * MICROS_PER_DAY + BigInt(((hours * 60 + minutes) * 60 + seconds) * 1e6 + micros)
}

/** The digits, without the point. Trino always writes as many after it as the type has. */
const unscaled: CellReader = (cell) => BigInt(partsOf(/^(-?\d+)\.?(\d*)$/, cell).join(''))

const FORMS: Readonly<Record<string, Readonly<{ sentAs?: string; read: CellReader }>>> = {
  bool: { read: (cell) => cell === true },
  int2: { read: Number },
  int4: { read: Number },
  int8: { sentAs: 'VARCHAR', read: unscaled },
  numeric: { sentAs: 'VARCHAR', read: unscaled },
  float4: { sentAs: 'DOUBLE', read: Number },
  float8: { read: Number },
  text: { read: (cell) => Buffer.from(cell as string) },
  date: { sentAs: 'VARCHAR', read: daysOf },
  timestamp: { sentAs: 'VARCHAR', read: microsOf },
  timestamptz: { sentAs: 'VARCHAR', read: microsOf },
  uuid: { read: (cell) => uuidBytes(cell as string) },
  bytea: { read: (cell) => Buffer.from(cell as string, 'base64') },
}

export function outputOf({ sql, type: { name }, digits }: TrinoValue): TrinoOutput {
  const kind = name === 'varchar' || (name === 'numeric' && !digits) ? 'text' : name
  const { sentAs, read } = FORMS[kind] ?? decline(`a result of type ${name}`)
  const type = (digits ? { kind, precision: digits.precision, scale: digits.scale } : { kind }) as LakeType
  return { sql: sentAs ? `CAST(${sql} AS ${sentAs})` : sql, type, magnitude: digits?.magnitude, read }
}

export function readRows(rows: readonly (readonly TrinoCell[])[], outputs: readonly TrinoOutput[]): StoredValue[][] {
  return rows.map((row) => {
    if (row.length < outputs.length) throw new SqlError('io_error', 'Trino sent a row with too few values')
    return outputs.map(({ read }, i) => (row[i] === null ? null : read(row[i] as string)))
  })
}
