import type { Node } from 'libpg-query'
import { stringify } from 'yaml'
import { notSupported, SqlError } from '../../common/errors/index.js'
import type { Format, Parameter, RowStream } from '../../common/types/index.js'
import { evaluate, type PreparedQuery, type QueryExecution, type TrackedCaller } from '../../executor/query/index.js'
import type { LiveStatement } from '../../monitor/activity/index.js'
import {
  describePlan,
  measuredLines,
  planLines,
  planOnly,
  postgresPlan,
  postgresSummary,
  profileOf,
} from '../../monitor/explain/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import { type Excerpt, findToken, type Statement, tokensOf } from '../../postgres/parser/index.js'
import type { Command, CommandRunner, Session } from '../backend/index.js'
import { partsOfCreateAs } from './create-as.js'
import { type ExplainOptions, readExplainOptions, styleOf } from './explain-options.js'
import type { Preparation } from './handler.js'
import { argumentsOf } from './prepare.js'
import { viewerOf } from './profile.js'
import { prepareQuery } from './select.js'
import { textColumn, textRows } from './text-rows.js'

type Prepare = (statement: Statement, preparation: Preparation) => Command | Promise<Command>
type QueryWithParameters = Readonly<{ query: PreparedQuery; parameters: readonly Parameter[] }>

/** The query within the statement that is explained, and its parameters given those of the EXPLAIN. */
type ExplainedStatement = Readonly<{
  parameterTypes?: readonly number[]
  bind(parameters: readonly Parameter[], caller: TrackedCaller): Promise<QueryWithParameters>
}>

const COLUMN_TYPES: Partial<Record<ExplainOptions['format'], number>> = { json: 114, xml: 142 }
const CREATES_TABLE = 'CreateTableAsStmt'

/** `prepare` is how any other statement is prepared. */
export async function explain(
  statement: Statement<'ExplainStmt'>,
  preparation: Preparation,
  prepare: Prepare,
): Promise<Command> {
  const { session } = preparation
  const options = readExplainOptions(statement)
  const { prefix, inner } = takenApart(statement)
  const command = options.analyze ? await prepare(inner, preparation) : undefined
  const subject = await subjectOf(inner, preparation)
  const column = textColumn('QUERY PLAN')
  return {
    parameterTypes: subject.parameterTypes,
    columns: () => [{ ...column, typeOid: COLUMN_TYPES[options.format] ?? column.typeOid }],
    async bind(given, caller): Promise<CommandRunner> {
      const live = session.latest as LiveStatement
      const { trace } = live.record
      const { query, parameters } = await subject.bind(given, caller)
      trace.purpose = 'explain'
      session.transaction.hasQueried = true
      const open = await session.executor.open(query, parameters, caller)
      if (open.kind !== 'explain') throw new SqlError('internal_error', 'the statement was not left to be explained')
      const { execution } = open
      const { kind, sql } = execution.analysis
      if ((kind === 'literal' || kind === 'catalog') && inner.kind !== CREATES_TABLE) {
        return (formats) => ({ rows: evaluate(execution, `${prefix} ${sql}`, formats), tag: () => 'EXPLAIN' })
      }
      if (options.format === 'xml') throw notSupported('EXPLAIN (FORMAT XML) of a query on tables')
      if (command) trace.purpose = 'explain-analyze'
      const run = await command?.bind(given, caller)
      const formats = command?.columns?.()?.map((): Format => 'text') ?? []
      return async () => {
        const lines = await (run
          ? analysed(() => run(formats), live, session, caller, options)
          : planned(execution, live, session, options))
        return { rows: textRows(lines.map((line) => [line])), tag: () => 'EXPLAIN' }
      }
    },
  }
}

async function planned(
  execution: QueryExecution,
  live: LiveStatement,
  session: Session,
  options: ExplainOptions,
): Promise<string[]> {
  const { caller, analysis } = execution
  const { trace } = live.record
  await planOnly(execution, trace, session.transaction.catalog, session.executor.trino)
  const memory = live.claim.estimate(analysis.kind === 'change' ? 'write' : 'read')
  const plan = await describePlan(trace, await viewerOf(caller), caller.signal, memory)
  const style = styleOf(options, session)
  if (options.format !== 'text') {
    const times = options.summary && { 'Planning Time': Number(trace.elapsed.toFixed(3)) }
    return documented({ Plan: postgresPlan(plan, style), ...times, ...plan }, options)
  }
  const summary = options.summary ? [`Planning Time: ${trace.elapsed.toFixed(3)} ms`] : []
  return [...planLines(plan, style), ...summary]
}

async function analysed(
  run: () => ReturnType<CommandRunner>,
  live: LiveStatement,
  session: Session,
  caller: Caller,
  options: ExplainOptions,
): Promise<string[]> {
  const outcome = await run()
  if (typeof outcome !== 'string') await drain(outcome.rows)
  const profile = await profileOf(live.record, await viewerOf(caller), caller.signal)
  const style = styleOf(options, session)
  if (options.format !== 'text') {
    const times = options.summary && postgresSummary(profile)
    const Plan = postgresPlan(profile.plan, style, profile)
    return documented({ Plan, ...times, ...profile, state: 'finished' }, options)
  }
  return [...planLines(profile.plan, style), ...(options.summary ? measuredLines(profile) : [])]
}

async function drain(rows: RowStream): Promise<void> {
  while (!(await rows.next()).done);
}

/** As in PostgreSQL, one value holds a list of one item. */
function documented(item: object, { format }: ExplainOptions): string[] {
  return [format === 'json' ? JSON.stringify([item], undefined, 2) : stringify([item]).trimEnd()]
}

/** The words of EXPLAIN itself become spaces, so that positions in the statement are still the user's. */
function takenApart(statement: Statement<'ExplainStmt'>): Readonly<{ prefix: string; inner: Statement }> {
  const { text, tree } = statement
  const [keyword, ...rest] = tokensOf(text)
  const count = tree.options?.length ?? 0
  const last =
    count > 0 && rest[0]?.text === '(' ? rest.find((one) => one.text === ')' && one.depth === 0) : rest[count - 1]
  const prefix = text.slice(0, (last ?? keyword)?.end)
  const [[kind, own]] = Object.entries(tree.query as Node) as [[Statement['kind'], Statement['tree']]]
  return {
    prefix,
    inner: { ...statement, kind, tree: own, text: prefix.replace(/./gsu, ' ') + text.slice(prefix.length) },
  }
}

async function subjectOf(inner: Statement, preparation: Preparation): Promise<ExplainedStatement> {
  const { session } = preparation
  if (inner.kind === 'ExecuteStmt') {
    return {
      async bind(_, caller): Promise<QueryWithParameters> {
        const { prepared, parameters } = await argumentsOf(inner as Statement<'ExecuteStmt'>, session, caller)
        if (!prepared.query) throw notSupported('EXPLAIN of this prepared statement')
        return { query: prepared.query, parameters }
      },
    }
  }
  const query = await prepareQuery(queryIn(inner), preparation)
  return { parameterTypes: query.parameterTypes, bind: async (parameters) => ({ query, parameters }) }
}

function queryIn(inner: Statement): Excerpt {
  const { kind, text, tree } = inner
  if (kind === 'RefreshMatViewStmt' || kind === 'DeclareCursorStmt' || ('intoClause' in tree && tree.intoClause)) {
    throw notSupported(
      `EXPLAIN of ${kind === 'SelectStmt' ? 'SELECT INTO' : findToken(text, () => true)?.text.toUpperCase()}`,
    )
  }
  return kind === CREATES_TABLE ? partsOfCreateAs(inner).query : inner
}
