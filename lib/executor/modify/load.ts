import { SqlError } from '../../common/errors/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import type { ChangeExecution, TrackedCaller } from '../query/index.js'
import { analyseChange, type ChangeAnalyser, quoteTable, type RequestedTable } from './change-requests.js'
import type { CopyColumn } from './copy-values.js'

/** Where rows are to be loaded. Without `columns`, the rows have them all. `condition` is a user's SQL. */
type LoadTarget = Readonly<{ table: RequestedTable; columns?: readonly string[]; condition?: string }>

/** A load that the caller may make: the checked insertion, and the columns that its rows have. */
export type Load = Readonly<{ execution: ChangeExecution; columns: readonly CopyColumn[] }>

const COLUMNS = `
  select relkind, relname, attname, atttypmod, pg_catalog.format_type(atttypid, atttypmod),
    pg_catalog.pg_get_expr(adbin, adrelid)
  from pg_catalog.pg_class c join pg_catalog.pg_attribute on attrelid = c.oid and attnum > 0
    left join pg_catalog.pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
  where c.oid = $1::pg_catalog.text::pg_catalog.regclass order by attnum`
const FIELDS_PER_COLUMN = 6

async function columnsOf(table: RequestedTable, postgres: EmbeddedPostgres, caller: Caller): Promise<CopyColumn[]> {
  const fields = await lookUp(COLUMNS, [quoteTable(table)], postgres, caller)
  if (fields[0] === 'v') throw new SqlError('wrong_object_type', `cannot copy to view "${fields[1]}"`)
  return Array.from({ length: fields.length / FIELDS_PER_COLUMN }, (_, i) => {
    const [, , name = '', typmod, declared = '', expression = ''] = fields.slice(i * FIELDS_PER_COLUMN)
    return { name, typmod: Number(typmod), declared, default: expression || undefined }
  })
}

/** Checks the names and the caller's privilege, and has PostgreSQL supply the defaults and the constraints. */
export async function prepareLoad(target: LoadTarget, analyser: ChangeAnalyser, caller: TrackedCaller): Promise<Load> {
  const all = await columnsOf(target.table, analyser.postgres, caller)
  const names = target.columns ?? all.map(({ name }) => name)
  if (names.length === 0) throw new SqlError('feature_not_supported', 'cannot copy to a table without columns')
  const execution = await analyseChange({ kind: 'load', ...target, columns: names }, analyser, caller)
  return { execution, columns: names.map((name) => all.find((column) => column.name === name) as CopyColumn) }
}
