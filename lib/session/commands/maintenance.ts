import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import { Arguments } from '../../executor/time-travel/index.js'
import type { Maintenance } from '../../lake/iceberg/index.js'
import type { TableVersion } from '../../lake/table/index.js'
import { lookUp, ownedTable } from '../../postgres/lookup/index.js'
import { type MaintenanceAction, type Statement, type TextSpan, TokenReader } from '../../postgres/parser/index.js'
import type { Session } from '../backend/index.js'
import { action } from '../backend/index.js'
import { preservingAccessControl } from '../ddl/index.js'
import type { CommandHandler } from './handler.js'

type ProcedureCall = Extract<MaintenanceAction, { kind: 'execute' }>

/** The parameters of each procedure, in order. */
const PROCEDURES = new Map([
  ['expire_snapshots', ['retention_threshold', 'older_than', 'retain_last']],
  ['remove_orphan_files', ['retention_threshold', 'older_than', 'dry_run']],
  ['rollback', ['snapshot_id', 'timestamp']],
  ['convert_to_iceberg', []],
])

const invalid = (message: string): SqlError => new SqlError('invalid_parameter_value', message)

/** Each of these commits by itself, as VACUUM does. */
export const maintainTable: CommandHandler<'MaintenanceStmt'> = (statement, { session }) =>
  action(async (caller) => {
    const { task } = statement.tree
    const table = await ownedTable(statement.tree.table, statement.offset ?? 0, session.postgres, caller)
    const catalog = session.transaction.writer('ALTER TABLE', table)
    if (session.transaction.status !== 'idle' || catalog.hasChanges) {
      throw new SqlError('active_sql_transaction', 'table maintenance cannot run inside a transaction block')
    }
    const values = new ProcedureArguments(statement, session, caller)
    const maintenance = task.kind === 'execute' ? await procedureCall(task, values) : await refChange(task, values)
    if (!maintenance)
      await preservingAccessControl(catalog, table, () => catalog.apply({ kind: 'convert-table', table }))
    const report = maintenance && (await (await catalog.target(table)).maintain(maintenance))
    if (report) session.notice({ severity: 'NOTICE', code: SQLSTATE.successful_completion, ...report })
    return 'ALTER TABLE'
  })

async function refChange(
  task: Exclude<MaintenanceAction, ProcedureCall>,
  values: ProcedureArguments,
): Promise<Maintenance> {
  return task.kind === 'drop-ref' ? task : { ...task, at: await values.version('version', task.version) }
}

/** Undefined for the conversion, which is not done to an Iceberg table. */
async function procedureCall(call: ProcedureCall, values: ProcedureArguments): Promise<Maintenance | undefined> {
  const given = argumentsOf(call, values.offset)
  if (call.procedure === 'convert_to_iceberg') return undefined
  if (call.procedure === 'rollback') {
    const to =
      (await values.version('version', given.get('snapshot_id'))) ??
      (await values.version('timestamp', given.get('timestamp')))
    if (!to || given.size > 1) throw invalid('rollback takes either a snapshot_id or a timestamp')
    return { kind: 'rollback', to }
  }
  if (given.has('retention_threshold') && given.has('older_than')) {
    throw invalid(`${call.procedure} takes a retention_threshold or older_than, but not both`)
  }
  const retentionMs = await values.duration(given.get('retention_threshold'))
  const time = await values.version('timestamp', given.get('older_than'))
  const age = { retentionMs, olderThanMs: time?.kind === 'timestamp' ? Number(time.micros) / 1000 : undefined }
  if (call.procedure === 'remove_orphan_files') {
    return {
      kind: 'remove-orphan-files',
      ...age,
      isDryRun: (await values.constant('$1::bool', given.get('dry_run'))) === 't',
    }
  }
  const retainLast = await values.constant('$1::int4', given.get('retain_last'))
  if (Number(retainLast) < 1) throw invalid('retain_last must be at least 1')
  return { kind: 'expire-snapshots', ...age, retainLast: retainLast === undefined ? undefined : Number(retainLast) }
}

function argumentsOf({ procedure, position, given }: ProcedureCall, offset: number): Map<string, TextSpan> {
  const parameters = PROCEDURES.get(procedure)
  if (!parameters) {
    throw new SqlError('undefined_function', `table procedure ${procedure} does not exist`, {
      position: offset + position,
      hint: `There are ${[...PROCEDURES.keys()].join(', ')}.`,
    })
  }
  const spans = new Map<string, TextSpan>()
  for (const [i, argument] of given.entries()) {
    const { name = parameters[i], expression } = argument
    if (name === undefined || !parameters.includes(name) || spans.has(name)) {
      throw new SqlError('undefined_function', `table procedure ${procedure} does not take this argument`, {
        position: offset + argument.position,
        hint: `It is ${procedure}(${parameters.join(', ')}).`,
      })
    }
    spans.set(name, expression)
  }
  return spans
}

/** Has PostgreSQL work out the values of a statement's arguments. An argument that is absent has none. */
class ProcedureArguments {
  readonly offset: number

  constructor(
    private readonly statement: Statement<'MaintenanceStmt'>,
    private readonly session: Session,
    private readonly caller: TrackedCaller,
  ) {
    this.offset = statement.offset ?? 0
  }

  async version(by: 'version' | 'timestamp', expression: TextSpan | undefined): Promise<TableVersion | undefined> {
    if (!expression) return undefined
    const { statement, session, caller } = this
    const values = new Arguments(statement.text, [], [], session.executor, caller)
    return (await values.versions({ ...expression, by, expression })).at(-1)
  }

  async duration(expression: TextSpan | undefined): Promise<number | undefined> {
    const seconds = await this.constant('extract(epoch from $1::interval)', expression)
    if (seconds === undefined) return undefined
    if (Number(seconds) < 0) throw invalid('retention_threshold must not be negative')
    return Number(seconds) * 1000
  }

  async constant(conversion: string, expression: TextSpan | undefined): Promise<string | undefined> {
    if (!expression) return undefined
    const reader = new TokenReader(this.statement.text.slice(0, expression.end))
    while ((reader.peek()?.start ?? expression.start) < expression.start) reader.at++
    reader.take('interval')
    const text = reader.literal()
    reader.expectEnd()
    const [value] = await lookUp(`select ${conversion}`, [text], this.session.postgres, this.caller)
    return value
  }
}
