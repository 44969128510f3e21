import { hasSqlDetails, type Node, parse, type SelectStmt } from 'libpg-query'
import { SqlError, toSqlError } from '../../errors/index.js'
import { type Excerpt, relocate } from './excerpt.js'
import { splitStatements } from './split.js'

type KeyOf<Union> = Union extends unknown ? keyof Union : never

/** The tree of each kind of statement. A statement that PostgreSQL's grammar lacks needs a kind of its own here. */
export type Trees = { [Kind in KeyOf<Node>]: Extract<Node, Record<Kind, unknown>>[Kind] }

export type Statement<Kind extends keyof Trees = keyof Trees> = Excerpt & Readonly<{ kind: Kind; tree: Trees[Kind] }>

/** Parses every statement before any is run, as PostgreSQL does, so that a syntax error stops them all. */
export async function parseStatements(sql: string): Promise<Statement[]> {
  const statements: Statement[] = []
  for (const excerpt of splitStatements(sql)) {
    try {
      const { stmts } = await parse(excerpt.text)
      const [node, another] = stmts ?? []
      if (!node?.stmt || another) throw new SqlError('syntax_error', 'could not tell where the statement ends')
      const [[kind, tree]] = Object.entries(outline(node.stmt)) as [[keyof Trees, Trees[keyof Trees]]]
      statements.push({ ...excerpt, kind, tree })
    } catch (error) {
      throw relocate(translate(error), excerpt)
    }
  }
  return statements
}

/** The mirror reads queries from their text, so of a query's tree only what tells it from a write is kept. */
function outline(node: Node): Node {
  const kept = (select: SelectStmt): SelectStmt => ({
    intoClause: select.intoClause ?? (select.larg && kept(select.larg).intoClause),
    withClause: select.withClause,
  })
  return JSON.parse(JSON.stringify(node, (key, value) => (key === 'SelectStmt' ? kept(value) : value)))
}

function translate(error: unknown): SqlError {
  if (!hasSqlDetails(error) || !error.sqlDetails) return toSqlError(error)
  const { message, cursorPosition } = error.sqlDetails
  if (message.startsWith('stack depth')) return new SqlError('statement_too_complex', message)
  return new SqlError('syntax_error', message, { position: cursorPosition + 1 })
}
