// What the manifests tell of a numeric without a precision.
import {
  type Column,
  decimalOf,
  type Field,
  holdsBareNumeric,
  type LakeType,
  NARROW_PRECISION,
  OWN_FILE_PREFIX,
  SCALE_NOTE,
  type ScannedColumn,
  type StoredType,
} from '../table/index.js'
import type { LiveFile } from './live-entries.js'
import { inBatches } from './pacing.js'

/** The column as a scan of these files gives it: a decimal, if that and a scale are known to hold each value. */
export async function asScanned(
  column: Column,
  field: Field,
  files: readonly LiveFile[],
  magnitude: number | undefined,
): Promise<ScannedColumn> {
  if (!holdsBareNumeric(column.type)) return column
  if (column.type.kind !== 'bare-numeric') return { ...column, type: withNumericsAsText(column.type) }
  const ofFiles = await inBatches(files, (batch) => batch.map((file) => scalesIn(file, field)))
  if (ofFiles.includes(undefined)) return column
  const scales = new Set(ofFiles.flatMap((some) => some ?? []))
  const stored = decimalOf(field)
  const wholeDigits = NARROW_PRECISION - stored.scale
  const isNarrow = wholeDigits > 0 && magnitude !== undefined && magnitude < 10 ** wholeDigits
  const precision = isNarrow ? NARROW_PRECISION : stored.precision
  return { ...column, type: { kind: 'numeric', precision, scale: Math.max(0, ...scales) }, hasScales: scales.size > 1 }
}

/** Scales that include the least and the greatest in a file. Undefined if it may have a number beyond its decimal. */
function scalesIn(file: LiveFile, field: Field): number[] | undefined {
  const { id, companion } = field
  if (!companion) return undefined
  const [decimals, notes] = [file.metricsOf(id as number), file.metricsOf(companion.field.id as number)]
  const [lower = '', upper = ''] = [notes.lower?.toString(), notes.upper?.toString()]
  const hasNoNotes = !!notes.values && notes.nulls === notes.values
  if (!hasNoNotes && !lower.startsWith(SCALE_NOTE)) return undefined
  const anyScale = [0, decimalOf(field).scale]
  // Another engine may have changed a decimal and kept its companion.
  const isOwn = file.file.file_path.split('/').at(-1)?.startsWith(OWN_FILE_PREFIX)
  if (!isOwn || decimals.nulls === undefined) return anyScale
  const usual = notes.nulls === decimals.nulls ? [] : [companion.usualScale]
  if (hasNoNotes) return usual
  // Bounds are those of text, in which 10 comes before 9.
  if (lower !== upper && decimalOf(field).scale > 9) return anyScale
  const noted = [lower, upper].map((note) => Number.parseInt(note.slice(SCALE_NOTE.length), 10))
  return noted.some(Number.isNaN) ? anyScale : [...usual, ...noted]
}

/** The engine holds all the numerics of one composite in one way. */
function withNumericsAsText(type: LakeType): LakeType {
  if (type.kind === 'array') return { ...type, element: withNumericsAsText(type.element) }
  if (type.kind !== 'composite') return type.kind === 'numeric' ? { kind: 'bare-numeric' } : type
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withNumericsAsText(field.type) })) }
}

/** The field to scan for a column. DuckDB prints 0.5 as .5 unless its type has a digit before the point. */
export function fieldToScan(column: Column, field: Field): Field {
  const widened = (type: StoredType): StoredType => {
    if (type.kind === 'list') return { ...type, element: widened(type.element) }
    if (type.kind === 'struct')
      return { ...type, fields: type.fields.map((one) => ({ ...one, type: widened(one.type) })) }
    return type.kind === 'numeric' && type.precision === type.scale ? { ...type, precision: type.precision + 1 } : type
  }
  return holdsBareNumeric(column.type) && !field.companion ? { ...field, type: widened(field.type) } : field
}
