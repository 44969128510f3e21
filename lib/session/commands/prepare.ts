import type { Node } from 'libpg-query'
import { SqlError } from '../../common/errors/index.js'
import { type Parameter, TYPES } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import type { PreparedQuery, TrackedCaller } from '../../executor/query/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import {
  findToken,
  listItems,
  literalOf,
  locationOf,
  positionOf,
  type Statement,
  sliceOf,
} from '../../postgres/parser/index.js'
import type { PreparedStatement, Session } from '../backend/index.js'
import { action, type CommandRunner } from '../backend/index.js'
import { changeCommand, isChange } from './changes.js'
import type { CommandHandler } from './handler.js'
import { assertQuery, openQuery, prepareQuery, queryCommand } from './select.js'

/** Whether a value of the first type can be assigned to the second, and the names of both. */
const ASSIGNABILITY = `
  select s.oid = t.oid or t.typcategory = 'S' or (s.typcategory, t.typcategory) in (('A', 'A'), ('P', 'C')) or exists (
      select from pg_catalog.pg_cast where castsource = s.oid and casttarget = t.oid and castcontext <> 'e'),
    pg_catalog.format_type(s.oid, -1), pg_catalog.format_type(t.oid, -1)
  from pg_catalog.pg_type s, pg_catalog.pg_type t where s.oid = $1 and t.oid = $2`
const INTEGER_TYPES = [TYPES.int2.oid, TYPES.int4.oid, TYPES.int8.oid, TYPES.numeric.oid]

function prepareSelect(items: readonly string[], session: Session, caller: TrackedCaller): Promise<PreparedQuery> {
  return prepareQuery({ text: `select ${items.join(', ')}` }, { session, caller })
}

async function declaredTypes(sql: string, session: Session, caller: TrackedCaller): Promise<number[]> {
  const names = listItems(sql, 'as')
  if (names.length === 0) return []
  const { columns } = await prepareSelect(
    names.map((name) => `null::${name}`),
    session,
    caller,
  )
  return columns.map(({ typeOid }, i) => (names[i]?.trim().toLowerCase() === 'unknown' ? 0 : typeOid))
}

export const prepare: CommandHandler<'PrepareStmt'> = (statement, { session }) =>
  action(async (caller) => {
    const { text, tree } = statement
    const excerpt = sliceOf(statement, findToken(text, (token) => token.text === 'as')?.end ?? 0)
    const changes = isChange(tree.query)
    if (!changes) assertQuery(tree.query)
    const parameterTypes = await declaredTypes(text, session, caller)
    const query = await prepareQuery(excerpt, { session, caller, parameterTypes })
    session.statements.add(tree.name ?? '', (changes ? changeCommand : queryCommand)(session, query), text)
    return 'PREPARE'
  })

/** A literal that means the same as a parameter of the type, and so needs no query. */
function literalParameter(node: Node | undefined, type: number): Parameter | undefined {
  if (!node || !('A_Const' in node)) return undefined
  const { isnull, sval, ival } = node.A_Const
  if (isnull) return { format: 'text', bytes: null }
  const fits = sval || (ival && INTEGER_TYPES.includes(type))
  return fits ? { format: 'text', bytes: Buffer.from(literalOf(node) ?? '') } : undefined
}

type ExecuteArgument = Readonly<{ sql: string; number: number; type: number; position(): number }>

/** The name of the parameter's type, provided that the argument can be assigned to it. */
async function castTarget(
  { sql, number, type, position }: ExecuteArgument,
  session: Session,
  caller: TrackedCaller,
): Promise<string> {
  const { columns } = await prepareSelect([sql], session, caller)
  const oids = [columns[0]?.typeOid, type].map(String)
  const [assignable, source, target = ''] = await lookUp(ASSIGNABILITY, oids, session.postgres, caller)
  if (assignable === 't') return target
  const message = `parameter $${number} of type ${source} cannot be coerced to the expected type ${target}`
  throw new SqlError('datatype_mismatch', message, {
    hint: 'You will need to rewrite or cast the expression.',
    position: position(),
  })
}

async function evaluate(argument: ExecuteArgument, session: Session, caller: TrackedCaller): Promise<Parameter> {
  const target = await castTarget(argument, session, caller)
  const query = await prepareSelect([`(${argument.sql})::${target}`], session, caller)
  const values: (Uint8Array | null)[] = []
  for await (const batch of (await openQuery(session, query, [], caller))(['binary'])) {
    values.push(...fieldsOf(batch).flat())
    if (values.length > 1) break
  }
  const [bytes, another] = values
  if (bytes !== undefined && another === undefined) return { format: 'binary', bytes }
  throw new SqlError('feature_not_supported', 'set-returning functions are not allowed in EXECUTE parameters')
}

/** The statement that an EXECUTE names, and the values that it gives it. */
export async function argumentsOf(
  statement: Statement<'ExecuteStmt'>,
  session: Session,
  caller: TrackedCaller,
): Promise<Readonly<{ prepared: PreparedStatement; parameters: Parameter[] }>> {
  const { name = '', params = [] } = statement.tree
  const prepared = session.statements.mustFind(name)
  const types = prepared.parameterTypes
  if (types.length > 0 && params.length !== types.length) {
    const detail = `Expected ${types.length} parameters but got ${params.length}.`
    throw new SqlError('syntax_error', `wrong number of parameters for prepared statement "${name}"`, { detail })
  }
  const texts = listItems(statement.text)
  const parameters: Parameter[] = []
  for (const [i, type] of types.entries()) {
    const position = (): number => positionOf(statement, locationOf(params[i]))
    const argument = { sql: texts[i] ?? '', number: i + 1, type, position }
    parameters.push(literalParameter(params[i], type) ?? (await evaluate(argument, session, caller)))
  }
  return { prepared, parameters }
}

export const execute: CommandHandler<'ExecuteStmt'> = (statement, { session }) => ({
  columns: () => session.statements.find(statement.tree.name ?? '')?.columns?.(),
  async bind(_, caller): Promise<CommandRunner> {
    const { prepared, parameters } = await argumentsOf(statement, session, caller)
    return prepared.bind(parameters, caller)
  },
})

export const deallocate: CommandHandler<'DeallocateStmt'> = ({ tree: { name } }, { session: { statements } }) =>
  action(() => {
    if (name === undefined) {
      statements.removeNamed()
      return 'DEALLOCATE ALL'
    }
    statements.mustFind(name)
    statements.remove(name)
    return 'DEALLOCATE'
  })
