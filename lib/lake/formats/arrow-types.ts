import { type Field as ArrowField, type Data, DataType, DateUnit, Precision, TimeUnit, Vector } from 'apache-arrow'
import {
  decimalText,
  type Field,
  floorDivide,
  MILLIS_PER_DAY,
  type PrimitiveType,
  type StoredType,
  type StoredValue,
  signedFromBytes,
} from '../table/index.js'
import { integerType, MAX_ENGINE_PRECISION } from './parquet-schema.js'

type ValueAt = (index: number) => StoredValue

/** A type, with the way to its values that are not null. The library's own getters round times and decimals. */
type ArrowReading<Type = StoredType> = Readonly<{ type: Type; values(data: Data): ValueAt }>

const NANOS_PER_UNIT = {
  [TimeUnit.SECOND]: 1_000_000_000n,
  [TimeUnit.MILLISECOND]: 1_000_000n,
  [TimeUnit.MICROSECOND]: 1000n,
  [TimeUnit.NANOSECOND]: 1n,
}

export const arrowFields = (fields: readonly ArrowField[]): Field[] =>
  fields.map(({ name, type }) => ({ name, type: readingOf(type).type }))

export function arrowValues(data: Data): ValueAt {
  const valueAt = readingOf(data.type).values(data)
  return (i) => (data.getValid(i) ? valueAt(i) : null)
}

function readingOf(type: DataType): ArrowReading {
  if (DataType.isDictionary(type)) return { type: readingOf(type.dictionary).type, values: dictionaryValues }
  const reading = nestedReading(type) ?? temporalReading(type) ?? numberReading(type) ?? plainReading(type)
  if (!reading) throw new Error(`its type ${type} is not supported`)
  return reading
}

function dictionaryValues({ dictionary, values }: Data): ValueAt {
  const parts = (dictionary?.data ?? []).map((part) => ({ length: part.length, valueAt: arrowValues(part) }))
  return (i) => {
    let index = Number(values[i])
    for (const { length, valueAt } of parts) {
      if (index < length) return valueAt(index)
      index -= length
    }
    throw new Error('a value is not in its dictionary')
  }
}

function nestedReading(type: DataType): ArrowReading | undefined {
  if (DataType.isStruct(type)) return { type: { kind: 'struct', fields: arrowFields(type.children) }, values: structs }
  if (DataType.isUnion(type) || type.children?.length !== 1) return undefined
  const element = readingOf(type.children[0]?.type).type
  const [key, value] = DataType.isMap(type) && element.kind === 'struct' ? element.fields : []
  return {
    type: key && value ? { kind: 'map', key: key.type, value: value.type } : { kind: 'list', element },
    values: lists,
  }
}

function structs({ children }: Data): ValueAt {
  const members = children.map(arrowValues)
  return (i) => members.map((valueAt) => valueAt(i))
}

function lists({ type, children, valueOffsets, stride }: Data): ValueAt {
  const itemAt = arrowValues(children[0] as Data)
  const startOf = (i: number): number => (DataType.isFixedSizeList(type) ? i * stride : Number(valueOffsets[i]))
  return (i) => Array.from({ length: startOf(i + 1) - startOf(i) }, (_, j) => itemAt(startOf(i) + j))
}

function temporalReading(type: DataType): ArrowReading<PrimitiveType> | undefined {
  const scaled = (
    kind: 'date' | 'time' | 'timestamp' | 'timestamptz',
    scale: (raw: bigint) => StoredValue,
  ): ArrowReading<PrimitiveType> => ({
    type: { kind },
    values: (data: Data) => (i: number) => scale(BigInt(data.values[i])),
  })
  if (DataType.isDate(type)) {
    return scaled('date', (raw) => Number(type.unit === DateUnit.DAY ? raw : floorDivide(raw, BigInt(MILLIS_PER_DAY))))
  }
  if (!DataType.isTime(type) && !DataType.isTimestamp(type)) return undefined
  const micros = (raw: bigint): bigint => floorDivide(raw * NANOS_PER_UNIT[type.unit as TimeUnit], 1000n)
  if (DataType.isTime(type)) return scaled('time', micros)
  return scaled(type.timezone ? 'timestamptz' : 'timestamp', micros)
}

function got<Raw>(type: PrimitiveType, convert = (raw: Raw) => raw as StoredValue): ArrowReading<PrimitiveType> {
  function values(data: Data): ValueAt {
    const vector = new Vector([data])
    return (i) => convert(vector.get(i))
  }
  return { type, values }
}

function numberReading(type: DataType): ArrowReading<PrimitiveType> | undefined {
  if (DataType.isFloat(type)) return got({ kind: type.precision === Precision.DOUBLE ? 'float8' : 'float4' })
  if (DataType.isInt(type)) {
    const bits = type.isSigned ? type.bitWidth : type.bitWidth * 2
    return got<number>(integerType(bits), bits > 32 ? BigInt : Number)
  }
  if (!DataType.isDecimal(type) || type.scale < 0) return undefined
  const { precision, scale } = type
  const unscaled = ({ buffer, byteOffset, byteLength }: Uint32Array): bigint =>
    signedFromBytes(new Uint8Array(buffer, byteOffset, byteLength).toReversed())
  if (precision <= MAX_ENGINE_PRECISION) return got({ kind: 'numeric', precision, scale }, unscaled)
  return got<Uint32Array>({ kind: 'text' }, (raw) => Buffer.from(decimalText(unscaled(raw), scale)))
}

function plainReading(type: DataType): ArrowReading<PrimitiveType> | undefined {
  if (DataType.isNull(type)) return got({ kind: 'unknown' })
  if (DataType.isBool(type)) return got({ kind: 'bool' })
  if ([DataType.isUtf8, DataType.isLargeUtf8, DataType.isUtf8View].some((is) => is(type))) {
    return got<string>({ kind: 'text' }, (raw) => Buffer.from(raw))
  }
  const binaries = [DataType.isBinary, DataType.isLargeBinary, DataType.isBinaryView, DataType.isFixedSizeBinary]
  return binaries.some((is) => is(type)) ? got({ kind: 'bytea' }) : undefined
}
