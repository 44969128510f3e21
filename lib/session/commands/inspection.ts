// DESCRIBE HISTORY, SHOW FILES, SHOW PARTITIONS, SHOW … STATS, SHOW CREATE TABLE, REFRESH and INVALIDATE METADATA.

import type { MetadataTable } from '../../lake/table/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import {
  assertReadable,
  blaming,
  createStatementOf,
  mustFindRelation,
  quoteParts,
  type Relation,
} from '../../postgres/lookup/index.js'
import type { Excerpt, QualifiedName, ShowMetadata } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, type CommandRunner } from '../backend/index.js'
import type { CommandHandler } from './handler.js'
import { prepareQuery, queryCommand } from './select.js'
import { textColumn, textRows } from './text-rows.js'

type Namer = (kind: MetadataTable) => string

const QUERIES: Readonly<Record<ShowMetadata['what'], (table: Namer) => string>> = {
  history: (table) => `
    select h.*, operation, summary from ${table('history')} h left join ${table('snapshots')} using (snapshot_id)
    order by made_current_at`,
  files: (table) => `
    select file_path, file_format, (array['data', 'position deletes', 'equality deletes'])[content + 1] as content,
      record_count, file_size_in_bytes
    from ${table('files')} order by file_path`,
  partitions: (table) => `select * from ${table('partitions')} order by 1`,
  'table-stats': (table) => `
    select coalesce(sum(record_count) filter (where content = 0), 0)::int8 as record_count,
      count(*) filter (where content = 0) as file_count,
      coalesce(sum(file_size_in_bytes) filter (where content = 0), 0)::int8 as size_in_bytes,
      coalesce(sum(record_count) filter (where content <> 0), 0)::int8 as delete_record_count,
      count(*) filter (where content <> 0) as delete_file_count
    from ${table('files')}`,
  'column-stats': (table) => `select * from ${table('column_stats')}`,
}

function find(table: QualifiedName, { offset = 0 }: Excerpt, session: Session, caller: Caller): Promise<Relation> {
  return blaming(offset + table.position, mustFindRelation(table.parts, session.postgres, caller))
}

export const showMetadata: CommandHandler<'ShowMetadataStmt'> = async (statement, preparation) => {
  const { session, caller } = preparation
  const { schema, name } = await find(statement.tree.table, statement, session, caller)
  const text = QUERIES[statement.tree.what]((kind) => quoteParts([schema, `${name}$${kind}`]))
  return queryCommand(session, await prepareQuery({ text }, preparation))
}

export const showCreate: CommandHandler<'ShowCreateStmt'> = (statement, { session }) => ({
  columns: () => [textColumn('create_statement')],
  async bind(_, caller): Promise<CommandRunner> {
    const relation = await find(statement.tree.table, statement, session, caller)
    assertReadable(relation)
    const text = await createStatementOf(relation, session.postgres, caller)
    return () => ({ rows: textRows([[text]]), tag: () => 'SHOW' })
  },
})

export const refresh: CommandHandler<'RefreshStmt'> = (statement, { session }) =>
  action(async (caller) => {
    const { tag, table } = statement.tree
    caller.catalog.invalidate()
    await (table ? find(table, statement, session, caller) : caller.catalog.list())
    return tag
  })
