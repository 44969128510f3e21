import { identifier } from '../../common/types/index.js'
import { holdsBareNumeric, type PublishedSnapshot, type ScanPlan } from '../../lake/table/index.js'

const NEWEST_FORMAT = 2

/** Why Trino cannot read what the scan does, if it cannot. */
export function obstacleTo({ snapshot, fields, columns: scanned }: ScanPlan): string | undefined {
  if (!snapshot) return 'is not a committed snapshot of an Iceberg table in the warehouse'
  const { table, formatVersion, isMoved, columns } = snapshot
  if (formatVersion > NEWEST_FORMAT) return `has Iceberg format version ${formatVersion}`
  if (isMoved) return 'is not where its metadata says'
  if (fields.some(({ id }) => !columns.has(id))) return 'has a column that is newer than its snapshot'
  if (scanned.some(({ type, hasScales }) => hasScales || holdsBareNumeric(type)))
    return 'has numerics that may differ in scale or exceed a decimal'
  // Trino folds every name to lower case.
  const names = [...columns.values()].map((name) => name.toLowerCase())
  const isFolded = [table.schema, table.name].every((name) => name === name.toLowerCase())
  return isFolded && new Set(names).size === names.length ? undefined : 'has a name that depends on its case'
}

/** Within the catalog of Trino's session. Its columns have the names that they had in that snapshot. */
export const pinnedSql = ({ table, id }: PublishedSnapshot): string =>
  `${identifier(table.schema)}.${identifier(table.name)} FOR VERSION AS OF BIGINT '${id}'`
