import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import { quoteParts } from '../../postgres/lookup/index.js'
import { type Excerpt, findToken, namesOf, partsOf, type Statement, sliceOf } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action, rowsForClient } from '../backend/index.js'
import { createEncoder, readCopyOptions } from '../copy/index.js'
import { backend } from '../wire/index.js'
import { copyIn } from './copy-from.js'
import type { CommandHandler } from './handler.js'
import { assertQuery, delivered, openQuery, prepareQuery } from './select.js'

function innerQuery(statement: Statement<'CopyStmt'>): Excerpt {
  const [open, close] = ['(', ')'].map((bracket) =>
    findToken(statement.text, (token) => token.text === bracket && token.depth === 0),
  )
  const excerpt = sliceOf(statement, open?.end ?? 0, close?.start)
  assertQuery(statement.tree.query)
  return excerpt
}

function tableQuery({ tree: { relation, attlist } }: Statement<'CopyStmt'>): Excerpt {
  const names = namesOf(attlist)
  const repeated = names.toSorted().find((name, i, sorted) => name === sorted[i + 1])
  if (repeated) throw new SqlError('duplicate_column', `column "${repeated}" specified more than once`)
  return { text: `select ${names.map(identifier).join(', ') || '*'} from ${quoteParts(partsOf(relation))}` }
}

async function copyOut(statement: Statement<'CopyStmt'>, session: Session, caller: TrackedCaller): Promise<string> {
  const { connection } = session
  const options = readCopyOptions(statement, session.charset)
  const query = await prepareQuery(statement.tree.relation ? tableQuery(statement) : innerQuery(statement), {
    session,
    caller,
  })
  const encoder = await createEncoder(options, query.columns)
  const rows = await openQuery(session, query, [], caller)
  connection.send(backend.copyOutResponse(encoder.format, query.columns.length))
  connection.send(encoder.start())
  let count = 0
  for await (const batch of delivered(rows(encoder.formats), session.latest)) {
    count += batch.rows
    connection.send(encoder.encode(rowsForClient(batch, query.columns, encoder.formats, options.charset)))
    if (connection.congested) await connection.drained()
    caller.signal.throwIfAborted()
  }
  connection.send(encoder.end())
  connection.send(backend.copyDone)
  return `COPY ${count}`
}

export const copy: CommandHandler<'CopyStmt'> = (statement, { session }) => {
  const { is_from: isFrom, filename, is_program: isProgram } = statement.tree
  if (filename !== undefined || isProgram) {
    const hint = "Anyone can COPY to stdout or from stdin. psql's \\copy command also works for anyone."
    const target = isProgram ? 'to or from an external program' : `${isFrom ? 'from' : 'to'} a file`
    throw new SqlError('insufficient_privilege', `permission denied to COPY ${target}`, { hint })
  }
  return action((caller) => (isFrom ? copyIn : copyOut)(statement, session, caller))
}
