import type { DuckDBConnection } from '@duckdb/node-api'
import { identifier } from '../../common/types/index.js'
import { lakeTypeOf, type ScanFile, type ScanPlan, withFiles } from '../../lake/table/index.js'
import { selectRows } from './branches.js'
import { asStored, selectNumerics } from './companions.js'
import { unionAll } from './relation.js'
import { openPiecewise } from './remote/piecewise.js'
import { RemoteFiles, type Traffic } from './remote/remote-files.js'
import { type Copies, Staging } from './staging.js'
import { typeSql } from './syntax.js'

/** Up to this much is fetched before the query starts, which then reads the files itself and so at its fastest. */
const FETCH_FIRST_BYTES = 4 * 2 ** 20

/** `sql` runs on the connection that opened the scan, until `close`. `traffic` grows as it does. */
export type OpenScan = Readonly<{ sql: string; traffic: Readonly<Traffic>; close(): Promise<void> }>

/** Gives a SELECT of the plan's rows whose columns have these names, or one dummy column if there are none. */
export async function openScan(
  wanted: ScanPlan,
  names: readonly string[],
  connection: DuckDBConnection,
  signal: AbortSignal,
  copies?: Copies,
): Promise<OpenScan> {
  const plan = asStored(wanted)
  const files = new RemoteFiles(plan.storage, signal)
  const staging = new Staging(connection, signal, files, copies)
  const scanOf = (rows: string, close: () => Promise<void>): OpenScan => {
    const columns = names.map(identifier).join(', ') || 'present'
    return {
      sql: `SELECT ${narrowed(plan, names)} FROM (${selectNumerics(wanted, rows)}) AS scan(${columns})`,
      traffic: files.traffic,
      close,
    }
  }
  try {
    const hasCopy = ({ source }: ScanFile): boolean => copies?.has(source.location) ?? false
    const plain = copies ? withFiles(plan, (file) => !hasCopy(file)) : plan
    if (!plan.storage || (await files.lacksAtMost(plain, Math.min(FETCH_FIRST_BYTES, files.cache.maxBytes / 4)))) {
      return scanOf(await selectRows(plan, staging), () => staging.drop())
    }
    const copied = { ...withFiles(plan, hasCopy), countedRows: 0, suppliedRows: undefined }
    const branches = copied.files.length > 0 ? [await selectRows(copied, staging)] : []
    if (branches.length === 0) await files.close()
    const streamed = await openPiecewise(plain, connection, files)
    return scanOf(unionAll([...branches, streamed.sql]), () => streamed.close().finally(() => staging.drop()))
  } catch (error) {
    await staging.drop()
    throw error
  }
}

/** A column may be declared narrower than it is stored, as smallint is. */
function narrowed({ columns, fields }: ScanPlan, names: readonly string[]): string {
  const casts = names.map(identifier).flatMap((name, i) => {
    const [column, field] = [columns[i], fields[i]]
    if (!column || !field || typeSql(column.type) === typeSql(lakeTypeOf(field.type))) return []
    return `CAST(${name} AS ${typeSql(column.type)}) AS ${name}`
  })
  return casts.length > 0 ? `* REPLACE (${casts.join(', ')})` : '*'
}
