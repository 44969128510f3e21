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
} from '../table/index.js'
import type { LiveFile } from './live-entries.js'
import { inBatches } from './pacing.js'

/** The column as a scan of these files gives it: a plain decimal, if all their values have one scale and fit it. */
export async function asScanned(
  column: Column,
  field: Field,
  files: readonly LiveFile[],
  magnitude: number | undefined,
): Promise<Column> {
  if (!holdsBareNumeric(column.type)) return column
  if (column.type.kind !== 'bare-numeric') return { ...column, type: withNumericsAsText(column.type) }
  const scales = new Set(await inBatches(files, (batch) => batch.map((file) => scaleIn(file, field))))
  scales.delete(null)
  const [scale = 0] = scales
  if (scales.size > 1 || scales.has(undefined)) return column
  const stored = decimalOf(field)
  const wholeDigits = NARROW_PRECISION - stored.scale
  const isNarrow = wholeDigits > 0 && magnitude !== undefined && magnitude < 10 ** wholeDigits
  const precision = isNarrow ? NARROW_PRECISION : stored.precision
  return { ...column, type: { kind: 'numeric', precision, scale: scale as number } }
}

/** The scale that all the file's values are known to have, or null if it has only nulls. */
function scaleIn(file: LiveFile, { id, companion }: Field): number | null | undefined {
  // Another engine may have changed a decimal and kept its companion.
  if (!companion || !file.file.file_path.split('/').at(-1)?.startsWith(OWN_FILE_PREFIX)) return undefined
  const [decimals, notes] = [file.metricsOf(id as number), file.metricsOf(companion.field.id as number)]
  if (decimals.nulls === undefined || notes.nulls === undefined) return undefined
  if (decimals.nulls === decimals.values) return null
  if (notes.nulls === notes.values) return companion.usualScale
  const [lower, upper] = [notes.lower?.toString(), notes.upper?.toString()]
  const isOne = notes.nulls === decimals.nulls && lower === upper && lower?.startsWith(SCALE_NOTE)
  return isOne ? Number(lower?.slice(SCALE_NOTE.length)) : undefined
}

/** The engine holds all the numerics of one composite in one way. */
function withNumericsAsText(type: LakeType): LakeType {
  if (type.kind === 'array') return { ...type, element: withNumericsAsText(type.element) }
  if (type.kind !== 'composite') return type.kind === 'numeric' ? { kind: 'bare-numeric' } : type
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withNumericsAsText(field.type) })) }
}
