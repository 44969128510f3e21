import { serialize } from 'pg-protocol'
import { SqlError, toSqlError } from '../../../common/errors/index.js'
import type { SessionContext } from '../../../common/types/index.js'
import { SYSTEM_SCHEMA } from '../../../lake/table/index.js'
import { type Lookups, lowerQuery } from '../../analyzer/index.js'
import { sessionViewsBehind } from '../backends.js'
import { qualified } from '../quote.js'
import type { AnalysisReply } from '../requests.js'
import { CATALOG_FIRST } from '../settings.js'
import { own } from '../setup.js'
import { becomeCaller, setLocally } from './caller.js'
import { refuseForbidden } from './forbidden.js'
import type { Objects, ShadowTable } from './objects.js'
import type { Postgres, Response } from './postgres.js'

type AnalysisRequest = Readonly<{ sql: string; parameterTypes: readonly number[]; context: SessionContext }>

const PRINT_TREE = [
  ['client_min_messages', 'log'],
  ['debug_print_rewritten', 'on'],
] as const

const PG_STATISTIC = 2619

const SLEEP_FUNCTIONS = ['pg_sleep', 'pg_sleep_for', 'pg_sleep_until']

/** The items of a list of names, as a setting holds it. */
const LIST_ITEM = /(?:"[^"]*")+|[^\s,]+/g

/** Parses, analyses and rewrites a query, but never plans it: planning would evaluate its constant expressions. */
export function analyse(postgres: Postgres, objects: Objects, question: AnalysisRequest): AnalysisReply {
  const { columns, parameterTypes, notices } = parseOrBlame(postgres, objects, question)
  const tree = notices.findLast(({ message }) => message === 'rewritten parse tree:')?.detail
  if (tree === undefined) throw new SqlError('feature_not_supported', 'the statement is not a query')

  // The SQL that lowering gets back must mean the same under the caller's settings, whatever the search path.
  const { standard_conforming_strings: standardStrings = 'on' } = question.context.settings
  postgres.begin()
  postgres.send(
    setLocally([
      ['search_path', CATALOG_FIRST],
      ['standard_conforming_strings', standardStrings],
    ]),
  )
  const { references, form, systemSchema, collations } = lowerQuery(tree, lookupsOf(postgres, objects))
  const { tables, functions, functionOids, permissions } = references
  postgres.rollback()
  refuseForbidden(functions, functionOids)
  const warnings = notices.filter(({ severity }) => severity !== 'LOG')
  // A row that is kept could neither follow the parameters nor repeat the warnings.
  const isRepeatable = parameterTypes.length === 0 && warnings.length === 0
  return {
    analysis: {
      sql: question.sql,
      parameterTypes,
      columns,
      collations,
      tables,
      sessionViews: sessionViewsBehind(functions),
      systemSchema: searchesSystemSchema(question.context) ? 'listed' : systemSchema,
      readsStatistics: permissions.some(({ relation }) => relation === PG_STATISTIC),
      sleeps: functions.some((name) => SLEEP_FUNCTIONS.includes(name)),
      ...(form.kind === 'literal' && !isRepeatable ? { kind: 'catalog' } : form),
    },
    needs: { permissions, functionOids },
    notices: warnings,
  }
}

function searchesSystemSchema({ settings }: SessionContext): boolean {
  const items = settings.search_path?.match(LIST_ITEM) ?? []
  return items.some((item) => item.toLowerCase() === SYSTEM_SCHEMA || item === `"${SYSTEM_SCHEMA}"`)
}

function parse(postgres: Postgres, { sql, parameterTypes, context }: AnalysisRequest): Response {
  becomeCaller(postgres, context, PRINT_TREE)
  const response = postgres.send([
    serialize.parse({ text: sql, types: [...parameterTypes] }),
    serialize.describe({ type: 'S' }),
    serialize.sync(),
  ])
  postgres.rollback()
  return response
}

/** An unreadable table's shadow table has no columns, so a query on it mostly fails to parse, for the wrong reason. */
function parseOrBlame(postgres: Postgres, objects: Objects, question: AnalysisRequest): Response {
  try {
    return parse(postgres, question)
  } catch (thrown) {
    const error = toSqlError(thrown)
    const text = question.sql.replaceAll('""', '"').toLowerCase()
    // The search only skips the parse for a table that the text cannot name.
    const mightName = ({ table }: ShadowTable): boolean =>
      text.includes(table.name.toLowerCase()) || text.includes('u&"')
    const culprit = objects.unreadable.find(
      (shadow) => mightName(shadow) && errorWithout(shadow, postgres, question) !== error.message,
    )
    throw culprit?.error ? SqlError.from(culprit.error) : error
  }
}

/** A query that fails in another way once a table is out of sight must have named that table. */
function errorWithout(
  { table, isView }: ShadowTable,
  postgres: Postgres,
  question: AnalysisRequest,
): string | undefined {
  postgres.rollback()
  postgres.begin(question.context.transactionStart)
  postgres.run(`drop ${isView ? 'view' : 'table'} ${qualified(table)} cascade`)
  try {
    parse(postgres, question)
    return undefined
  } catch (error) {
    return toSqlError(error).message
  }
}

export function lookupsOf(postgres: Postgres, objects: Objects): Lookups {
  return {
    version: objects.version,
    query: (sql, parameters) => postgres.query(sql, parameters),
    deparse: (nodeText) => postgres.query(`select ${own}deparse($1, 0)`, [nodeText])[0]?.[0] ?? '',
    shadowOf: (oid) => {
      const shadow = objects.shadowWithOid(oid)
      if (shadow?.error) throw SqlError.from(shadow.error)
      return shadow?.table
    },
  }
}
