import { SqlError } from '../../common/errors/index.js'
import type { Table, TableName } from '../../lake/table/index.js'
import type { Caller, TableStatistics } from '../../postgres/embedded/index.js'

const TABLES_AT_ONCE = 16

/** A table's version never changes, and neither do its figures. */
const known = new WeakMap<Table, TableStatistics>()

/** For pg_stats. As in PostgreSQL, only a table that has been analysed has any, so no other's manifests are read. */
export async function columnStatistics(caller: Caller): Promise<TableStatistics[]> {
  const { tables } = await caller.catalog.list()
  const iceberg = tables.filter(({ fieldIds, standsFor }) => fieldIds && !standsFor)
  const found: TableStatistics[] = []
  for (let at = 0; at < iceberg.length; at += TABLES_AT_ONCE) {
    const some = await Promise.all(iceberg.slice(at, at + TABLES_AT_ONCE).map((name) => statisticsOf(name, caller)))
    found.push(...some.flatMap((one) => one ?? []))
  }
  return found
}

async function statisticsOf({ schema, name }: TableName, caller: Caller): Promise<TableStatistics | undefined> {
  try {
    const table = await caller.catalog.open({ schema, name })
    if (!table.inspection || !table.distinctCounts?.().size) return undefined
    const statistics = known.get(table) ?? {
      schema,
      name,
      columns: await table.inspection.columnFigures(caller.signal),
    }
    known.set(table, statistics)
    return statistics
  } catch (error) {
    caller.signal.throwIfAborted()
    // A table that is damaged, or has just been dropped, fails only the queries that read it.
    if (error instanceof SqlError) return undefined
    throw error
  }
}
