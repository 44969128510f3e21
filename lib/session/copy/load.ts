import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { CopyColumn } from '../../executor/modify/index.js'
import { type ChangeExecution, changeOf, type TrackedCaller, writeOf } from '../../executor/query/index.js'
import type { Executor } from '../../executor/route/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp, refuseUnderRowSecurity } from '../../postgres/lookup/index.js'
import { relocate } from '../../postgres/parser/index.js'

/** Where rows are to be loaded. `table` and `condition` are SQL. Without `columns`, the rows have them all. */
type LoadTarget = Readonly<{ table: string; columns?: readonly string[]; condition?: string }>

/** What `copyInto` takes. */
export type Load = Readonly<{ execution: ChangeExecution; columns: readonly CopyColumn[] }>

const COLUMNS = `
  select relkind, relname, attname, atttypmod, pg_catalog.format_type(atttypid, atttypmod),
    pg_catalog.pg_get_expr(adbin, adrelid)
  from pg_catalog.pg_class c join pg_catalog.pg_attribute on attrelid = c.oid and attnum > 0
    left join pg_catalog.pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
  where c.oid = $1::pg_catalog.text::pg_catalog.regclass order by attnum`
const FIELDS_PER_COLUMN = 6

async function columnsOf(table: string, postgres: EmbeddedPostgres, caller: Caller): Promise<CopyColumn[]> {
  const facts = await lookUp(COLUMNS, [table], postgres, caller)
  if (facts[0] === 'v') throw new SqlError('wrong_object_type', `cannot copy to view "${facts[1]}"`)
  return Array.from({ length: facts.length / FIELDS_PER_COLUMN }, (_, i) => {
    const [, , name = '', typmod, declared = '', expression = ''] = facts.slice(i * FIELDS_PER_COLUMN)
    return { name, typmod: Number(typmod), declared, default: expression || undefined }
  })
}

/** Checks the names and the caller's privilege, and has PostgreSQL supply the defaults and the constraints. */
export async function prepareLoad(
  { table, columns: names, condition }: LoadTarget,
  executor: Executor,
  caller: TrackedCaller,
): Promise<Load> {
  const { postgres } = executor
  const all = await columnsOf(table, postgres, caller)
  const wanted = names ?? all.map(({ name }) => name)
  if (wanted.length === 0) throw new SqlError('feature_not_supported', 'cannot copy to a table without columns')
  const list = wanted.map(identifier).join(', ')
  try {
    const plain = await executor.prepare(
      `insert into ${table} (${list}) values (${wanted.map(() => 'null')})`,
      [],
      caller,
    )
    const insert = writeOf(await executor.open(plain, [], caller))
    await refuseUnderRowSecurity('COPY FROM', table, postgres, caller, 'Use INSERT statements instead.')
    // The table is not really read, so the caller needs no right to read it.
    const sql = `insert into ${table} (${list}) select ${list} from ${table} where ${condition ?? 'true'}`
    const execution = changeOf({ ...insert, analysis: await postgres.analyse(sql, [], caller) })
    return { execution, columns: wanted.map((name) => all.find((column) => column.name === name) as CopyColumn) }
  } catch (error) {
    throw relocate(error, { text: '' })
  }
}
