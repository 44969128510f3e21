import type { SqlType } from '../../common/types/index.js'
import { holdsBareNumeric, type LakeType, type ScanPlan } from '../../lake/table/index.js'
import { stored } from './numeric-forms.js'
import type { EngineValue } from './value.js'

/** The value of a scan's column. A numeric without a precision is text, unless the scan has found one scale for it. */
export function scannedValue(sql: string, type: SqlType, declared: LakeType, plan: ScanPlan, at: number): EngineValue {
  const layout = declared.kind === 'bare-numeric' ? (plan.columns[at]?.type ?? declared) : declared
  return holdsBareNumeric(layout) ? { sql, type } : stored(sql, type, layout, plan.magnitudes[at])
}
