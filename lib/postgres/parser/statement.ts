import { hasSqlDetails, loadModule, type Node, parseSync, type SelectStmt } from 'libpg-query'
import { SqlError, toSqlError } from '../../common/errors/index.js'
import { type Excerpt, relocate } from './excerpt.js'
import { withoutAsOf } from './own/as-of.js'
import { withQuotedAmount } from './own/options.js'
import { type Clauses, type OwnTrees, readOwnStatement, takeOwnClauses } from './own-grammar.js'
import { withoutQuotedPassword } from './passwords.js'
import { splitStatements } from './split.js'

type KeyOf<Union> = Union extends unknown ? keyof Union : never

/** The tree of each kind of statement. */
export type Trees = OwnTrees & { [Kind in KeyOf<Node>]: Extract<Node, Record<Kind, unknown>>[Kind] }

/** Lakewire's own clauses are blanked out of its text, which is thus PostgreSQL's to read. */
export type Statement<Kind extends keyof Trees = keyof Trees> = Excerpt &
  Readonly<{ kind: Kind; tree: Trees[Kind]; clauses?: Clauses }>

/** Parses every statement before any is run, as PostgreSQL does, so that a syntax error stops them all. */
export async function parseStatements(sql: string): Promise<Statement[]> {
  await loadModule()
  return splitStatements(sql).map((excerpt) => {
    try {
      return { ...excerpt, ...(readOwnStatement(excerpt.text) ?? parseOrdinary(excerpt.text)) }
    } catch (error) {
      throw relocate(withoutQuotedPassword(translateParseError(error), excerpt.text), excerpt)
    }
  })
}

function parseOrdinary(sql: string): Statement {
  const { text, clauses } = takeOwnClauses(withQuotedAmount(sql))
  const [node, another] = parseSync(withoutAsOf(text)).stmts ?? []
  if (!node?.stmt || another) throw new SqlError('syntax_error', 'could not tell where the statement ends')
  const [[kind, tree]] = Object.entries(outline(node.stmt)) as [[keyof Trees, Trees[keyof Trees]]]
  return { text, kind, tree, clauses }
}

/**
 * The embedded PostgreSQL reads queries from their text, so of a query's tree only what tells it from a write is kept.
 */
function outline(node: Node): Node {
  const kept = (select: SelectStmt): SelectStmt => ({
    intoClause: select.intoClause ?? (select.larg && kept(select.larg).intoClause),
    withClause: select.withClause,
  })
  return JSON.parse(JSON.stringify(node, (key, value) => (key === 'SelectStmt' ? kept(value) : value)))
}

export function translateParseError(error: unknown): SqlError {
  if (!hasSqlDetails(error) || !error.sqlDetails) return toSqlError(error)
  const { message, cursorPosition } = error.sqlDetails
  if (message.startsWith('stack depth')) return new SqlError('statement_too_complex', message)
  return new SqlError('syntax_error', message, { position: cursorPosition + 1 })
}
