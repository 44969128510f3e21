import { SqlError } from '../../common/errors/index.js'
import { type CopyFormat, copyInto, type Load, prepareLoad, type Rejections } from '../../executor/modify/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import { findToken, namesOf, partsOf, type Statement } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { type CopyFromOptions, Incoming, readCopyFromOptions } from '../copy/index.js'
import { backend } from '../wire/index.js'

function conditionOf({ text, tree }: Statement<'CopyStmt'>): string | undefined {
  if (!tree.whereClause) return undefined
  if (JSON.stringify(tree.whereClause).includes('{"SubLink":')) {
    throw new SqlError('feature_not_supported', 'cannot use subquery in COPY FROM WHERE condition')
  }
  return text.slice(findToken(text, (token) => token.text === 'where' && token.depth === 0)?.end)
}

function formatOf(options: CopyFromOptions, { columns, execution }: Load): CopyFormat {
  const { format, header, delimiter, quote, escape: escaper, charset } = options
  if (format === 'arrow') return { format }
  if (format === 'binary') return { format, utf8: charset.isUtf8 }
  const names = columns.map(({ name }) => name)
  const table = execution.analysis.change.table
  const listed = (option: string, given: readonly string[] | '*'): readonly string[] => {
    const stray = given === '*' ? undefined : given.find((name) => !names.includes(name))
    if (stray === undefined) return given === '*' ? names : given
    throw table.columns.some(({ name }) => name === stray)
      ? new SqlError('invalid_column_reference', `${option} column "${stray}" not referenced by COPY`)
      : new SqlError('undefined_column', `column "${stray}" of relation "${table.name}" does not exist`)
  }
  const lists = {
    defaulted: columns.flatMap((column) => (column.default ? column.name : [])),
    forceNull: listed('FORCE_NULL', options.forceNull),
    forceNotNull: listed('FORCE_NOT_NULL', options.forceNotNull),
  }
  return {
    format,
    dialect: { header, delimiter, quote, escape: escaper, null: options.null, default: options.default, ...lists },
  }
}

/** Counts the rows that ON_ERROR ignore skips, and tells the client as much as it asked for. */
class SkippedRows {
  #count = 0

  constructor(
    private readonly options: CopyFromOptions,
    private readonly session: Session,
  ) {}

  readonly add: Rejections = (line, column, value, { where }) => {
    const { verbosity, rejectLimit } = this.options
    if (verbosity === 'verbose') {
      this.#tell(`skipping row due to data type incompatibility at line ${line} for column "${column}": ${value}`)
    }
    if (++this.#count <= rejectLimit) return
    const message = `skipped more than REJECT_LIMIT (${rejectLimit}) rows due to data type incompatibility`
    throw new SqlError('invalid_text_representation', message, { where })
  }

  sumUp(): void {
    if (this.#count === 0 || this.options.verbosity === 'silent') return
    this.#tell(`${this.#count} ${this.#count === 1 ? 'row was' : 'rows were'} skipped due to data type incompatibility`)
  }

  #tell(message: string): void {
    this.session.notice({ severity: 'NOTICE', code: '00000', message })
  }
}

export async function copyIn(
  statement: Statement<'CopyStmt'>,
  session: Session,
  caller: TrackedCaller,
): Promise<string> {
  const { connection, transaction } = session
  const options = readCopyFromOptions(statement, session.charset)
  const { relation, attlist } = statement.tree
  const names = attlist && namesOf(attlist)
  const target = { table: { parts: partsOf(relation) }, columns: names, condition: conditionOf(statement) }
  const load = await prepareLoad(target, session.executor, caller)
  const catalog = transaction.writer('COPY FROM', load.execution.analysis.change.table)
  const format = formatOf(options, load)
  const isText = 'dialect' in format
  const incoming = new Incoming(session, isText && !options.charset.isUtf8 ? options.charset : undefined)
  const skipped = new SkippedRows(options, session)
  try {
    const count = await copyInto(load, catalog, {
      format,
      rejections: options.ignoresErrors ? skipped.add : undefined,
      start() {
        connection.send(backend.copyInResponse(isText ? 'text' : 'binary', load.columns.length))
        connection.flush()
        return () => incoming.read()
      },
    })
    await incoming.drain(caller.signal)
    skipped.sumUp()
    return `COPY ${count}`
  } finally {
    incoming.stop()
  }
}
