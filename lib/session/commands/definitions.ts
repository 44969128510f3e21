import { notSupported, SQLSTATE, SqlError } from '../../common/errors/index.js'
import { type DryRun, type DryRunRelation, LOCKING_ACTION } from '../../postgres/embedded/index.js'
import { quoteParts } from '../../postgres/lookup/index.js'
import { type Excerpt, relocate, type Statement } from '../../postgres/parser/index.js'
import type { Command } from '../backend/index.js'
import {
  applyDryRun,
  checkAlter,
  checkCreate,
  creationOf,
  layoutAlterations,
  nameOf,
  nounOf,
  renamedNoun,
} from '../ddl/index.js'
import { createAs, partsOfCreateAs } from './create-as.js'
import type { Handlers } from './handler.js'
import { assertQuery } from './select.js'
import { define, type SessionWork } from './work.js'

const tablesOf = ({ relations }: DryRun): DryRunRelation[] =>
  relations.flatMap(({ after }) => (after?.kind === 'r' ? after : []))

/** The statements that define things. SELECT is one, if it has an INTO clause. */
export const DEFINITIONS: Handlers = {
  CreateSchemaStmt(statement, preparation): Command {
    if (statement.tree.schemaElts) throw notSupported('CREATE SCHEMA with schema elements')
    return define('CREATE SCHEMA', statement, preparation)
  },
  CreateStmt(statement, preparation): Command {
    checkCreate(statement.tree)
    const creation = creationOf(statement, statement.tree.oncommit)
    return define('CREATE TABLE', statement, preparation, (work, dryRun) =>
      locating(statement, applyDryRun(work, dryRun, creation)),
    )
  },
  CreateTableAsStmt(statement, preparation): Promise<Command> {
    const { objtype, query, into = {} } = statement.tree
    nounOf(objtype, ['TABLE'], statement)
    if (query && 'ExecuteStmt' in query) throw notSupported('CREATE TABLE AS EXECUTE')
    assertQuery(query)
    return createAs(statement, into, partsOfCreateAs(statement), preparation)
  },
  ViewStmt: (statement, preparation) => define('CREATE VIEW', statement, preparation),
  IndexStmt(statement, preparation): Command {
    if (statement.tree.concurrent) throw notSupported('CREATE INDEX CONCURRENTLY')
    return define('CREATE INDEX', statement, preparation, createIndex)
  },
  AlterTableStmt(statement, preparation): Command {
    const noun = nounOf(statement.tree.objtype, ['TABLE', 'VIEW'], statement)
    checkAlter(statement.tree, noun)
    const text = noun === 'TABLE' ? `${statement.text}\n, ${LOCKING_ACTION}` : statement.text
    return define(`ALTER ${noun}`, { ...statement, text }, preparation)
  },
  AlterLayoutStmt(statement, preparation): Command {
    const { table, missingOk } = statement.tree
    // This changes nothing, but finds the table and asks for its owner.
    const text = `alter table ${missingOk ? 'if exists' : ''} ${quoteParts(table.parts)} ${LOCKING_ACTION}`
    return define('ALTER TABLE', { text }, preparation, (work, dryRun) =>
      locating(statement, alterLayout(work, dryRun, statement)),
    )
  },
  RenameStmt: (statement, preparation) =>
    define(`ALTER ${renamedNoun(statement.tree, statement)}`, statement, preparation),
  AlterObjectSchemaStmt: (statement, preparation) =>
    define(`ALTER ${nounOf(statement.tree.objectType, ['TABLE', 'VIEW'], statement)}`, statement, preparation),
  DropStmt: (statement, preparation) =>
    define(
      `DROP ${nounOf(statement.tree.removeType, ['TABLE', 'VIEW', 'SCHEMA', 'INDEX', 'POLICY'], statement)}`,
      statement,
      preparation,
    ),
  CommentStmt(statement, preparation): Command {
    if (!/^OBJECT_(TABLE|VIEW|COLUMN|SCHEMA|ROLE)$/.test(statement.tree.objtype ?? '')) {
      throw notSupported('COMMENT on anything but a role, a schema, a table, a view or a column')
    }
    return define('COMMENT', statement, preparation)
  },
  TruncateStmt: (statement, preparation) => define('TRUNCATE TABLE', statement, preparation, truncate),
}

/** For work whose errors have positions in the statement. */
function locating(statement: Excerpt, work: Promise<void>): Promise<void> {
  return work.catch((error) => Promise.reject(relocate(error, statement)))
}

async function alterLayout(work: SessionWork, dryRun: DryRun, { tree }: Statement<'AlterLayoutStmt'>): Promise<void> {
  if (dryRun.notices.length > 0) return
  const name = tree.table.parts.at(-1)
  const table = tablesOf(dryRun).find((one) => one.name === name)
  if (!table) throw new SqlError('wrong_object_type', `"${name}" is not a table`)
  await work.catalog.apply({ kind: 'alter-table', table: nameOf(table), alterations: layoutAlterations(tree, table) })
}

async function createIndex(work: SessionWork, dryRun: DryRun): Promise<void> {
  const { session, catalog, caller } = work
  await applyDryRun(work, dryRun)
  for (const table of tablesOf(dryRun)) {
    for (const message of await session.executor.dataCache.indexes.build(
      await catalog.open(nameOf(table)),
      caller.signal,
    )) {
      session.notice({ severity: 'WARNING', code: SQLSTATE.warning, message })
    }
  }
}

async function truncate({ catalog }: SessionWork, dryRun: DryRun): Promise<void> {
  for (const table of tablesOf(dryRun)) {
    await catalog.apply({
      kind: 'write',
      target: await catalog.target(nameOf(table)),
      write: { kind: 'overwrite', added: [] },
    })
  }
}
