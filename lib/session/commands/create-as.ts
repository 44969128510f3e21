// CREATE TABLE AS and SELECT INTO: an empty table with the query's columns, and then the query's rows.
import type { IntoClause } from 'libpg-query'
import { identifier } from '../../common/types/index.js'
import type { PreparedQuery } from '../../executor/query/index.js'
import { type DryRunRelation, qualified } from '../../postgres/embedded/index.js'
import { lookUp, quoteParts } from '../../postgres/lookup/index.js'
import {
  characterCount,
  type Excerpt,
  relocate,
  type Statement,
  sliceOf,
  TokenReader,
  tokensOf,
} from '../../postgres/parser/index.js'
import type { Command } from '../backend/index.js'
import { applyDryRun, creationOf } from '../ddl/index.js'
import type { Preparation } from './handler.js'
import { prepareQuery } from './select.js'
import { SessionWork, tryDefinition } from './work.js'

/** `head` is the statement up to and with AS. */
export type CreateAsClauses = Readonly<{ command: string; head: Excerpt; query: Excerpt }>

const NULLS_OF_TYPES = `
  select pg_catalog.format('null::%s', pg_catalog.format_type(type, typmod))
  from rows from (pg_catalog.unnest($1::pg_catalog.oid[]), pg_catalog.unnest($2::pg_catalog.int4[])) as c(type, typmod)`

const COLUMN_TYPES = `
  select pg_catalog.format_type(atttypid, atttypmod) from pg_catalog.pg_attribute
  where attrelid = $1::pg_catalog.regclass and attnum > 0 order by attnum`

export function partsOfCreateAs(statement: Statement): CreateAsClauses {
  const tokens = [...tokensOf(statement.text)].filter(({ depth }) => depth === 0)
  const start = tokens.find(({ text }, i) => text === 'as' && tokens[i - 1]?.text !== '.')?.end ?? 0
  const ending = tokens.at(tokens.at(-2)?.text === 'no' ? -3 : -2)
  const end = tokens.at(-1)?.text === 'data' && ending?.text === 'with' ? ending.start : undefined
  return { command: 'CREATE TABLE AS', head: sliceOf(statement, 0, start), query: sliceOf(statement, start, end) }
}

export function partsOfSelectInto(statement: Statement): CreateAsClauses {
  const { text, offset } = statement
  const tokens = [...tokensOf(text)]
  // After a dot or AS, the word is the name of a column.
  const start =
    tokens.find((one, i) => one.text === 'into' && !['.', 'as'].includes(tokens[i - 1]?.text ?? ''))?.start ?? 0
  const reader = new TokenReader(text.slice(start))
  reader.expect('into')
  if (!reader.take('local')) reader.take('global')
  const isTemporary = reader.take('temporary') || reader.take('temp')
  reader.take('unlogged')
  reader.take('table')
  const name = quoteParts(reader.qualifiedName().parts)
  const clause = reader.sql.slice(0, reader.peek(-1)?.end)
  return {
    command: 'SELECT INTO',
    head: { text: `create ${isTemporary ? 'temporary' : ''} table ${name} as` },
    query: {
      text: text.slice(0, start) + ' '.repeat(characterCount(clause)) + text.slice(start + clause.length),
      offset,
    },
  }
}

export async function createAs(
  statement: Statement,
  into: IntoClause,
  { command, head, query: source }: CreateAsClauses,
  preparation: Preparation,
): Promise<Command> {
  const creation = creationOf(statement, into.onCommit)
  const prepared = await prepareQuery(source, preparation)
  return {
    parameterTypes: prepared.parameterTypes,
    bind: (parameters, caller) => async () => {
      const work = new SessionWork(command, preparation.session, caller)
      const query = await prepareQuery(source, { ...preparation, caller, parameterTypes: prepared.parameterTypes })
      const dryRun = await tryDefinition(work, {
        ...head,
        text: `${head.text} ${await emptyLike(query, work)} with no data`,
      })
      await applyDryRun(work, dryRun, creation).catch((error) => Promise.reject(relocate(error, statement)))
      const table = dryRun.relations.find(({ before }) => !before)?.after
      if (!table || into.skipData) return dryRun.tag
      const count = await work.change({
        kind: 'insert-query',
        table,
        query: { sql: source.text, parameterTypes: query.parameterTypes, parameters },
        textCasts: await textCastsOf(table, work),
      })
      return `SELECT ${count}`
    },
  }
}

/** The query's own text may have parameters, and clauses that only Lakewire knows. */
async function emptyLike({ columns, collations }: PreparedQuery, { session, caller }: SessionWork): Promise<string> {
  const lists = [columns.map(({ typeOid }) => typeOid), columns.map(({ typmod }) => typmod)].map((list) => `{${list}}`)
  const nulls = await lookUp(NULLS_OF_TYPES, lists, session.postgres, caller)
  const collate = (i: number): string => (collations[i] ? `collate ${collations[i]}` : '')
  return `select ${columns.map(({ name }, i) => `${nulls[i]} ${collate(i)} as ${identifier(name)}`)}`
}

/** Each table has composite types of its own, and there is no cast from one to another but through text. */
async function textCastsOf(table: DryRunRelation, { postgres, caller }: SessionWork): Promise<(string | undefined)[]> {
  const isComposite = table.attributes.map(({ type }) => (type.element ?? type).fields !== undefined)
  const types = isComposite.includes(true) ? await lookUp(COLUMN_TYPES, [qualified(table)], postgres, caller) : []
  return isComposite.map((needsCast, i) => (needsCast ? types[i] : undefined))
}
