import type { SqlType } from '../../common/types/index.js'
import { holdsBareNumeric, type LakeType, type ScanPlan } from '../../lake/table/index.js'
import { named } from './forms.js'
import { stored } from './numeric-forms.js'
import type { EngineValue } from './value.js'

/** The value of a scan's column, each part of it a name. A numeric without a precision is a decimal or text. */
export function scannedValue(name: string, type: SqlType, declared: LakeType, plan: ScanPlan, at: number): EngineValue {
  const scanned = declared.kind === 'bare-numeric' ? plan.columns[at] : undefined
  const layout = scanned?.type ?? declared
  if (holdsBareNumeric(layout)) return { sql: name, type }
  const value = stored(name, type, layout, plan.magnitudes[at])
  if (!scanned?.hasScales || layout.kind !== 'numeric') return value
  return named({ ...value, display: { sql: name, most: layout.scale } }, name).value
}
