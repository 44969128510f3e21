import { toSqlError } from '../../common/errors/index.js'
import type { SystemTable } from '../../executor/route/index.js'
import { VIEWS } from '../../lake/metastore/index.js'
import type { Table, TableDefinition, TableName } from '../../lake/table/index.js'
import { type Caller, type EmbeddedPostgres, qualified } from '../../postgres/embedded/index.js'
import type { Activity, StatementRecord } from '../activity/index.js'
import { dottedName } from '../explain/index.js'
import { type LogOptions, LogTable } from '../query-log/index.js'
import { type Derivation, derivationsOfChange, derivationsOfView } from './derivations.js'
import { eventsOf } from './events.js'
import type { OpenLineageSender } from './sender.js'

const COLUMNS = {
  target_table: 'text',
  target_column: 'text',
  source_table: 'text',
  source_column: 'text',
  source_snapshot: 'int8',
  transformation: 'text',
  operation: 'text',
  query_id: 'text',
  user: 'text',
  started_at: 'timestamptz',
} as const

type LineageRow = Partial<Record<Exclude<keyof typeof COLUMNS, 'started_at'>, string>> & {
  reader?: number
  started_at?: number
}

function entryOf(
  target: TableName,
  operation: string,
  { targetColumn, source, sourceColumn, transformation }: Derivation,
): LineageRow {
  return {
    target_table: dottedName(target),
    target_column: targetColumn,
    source_table: dottedName(source.table),
    source_column: sourceColumn,
    source_snapshot: source.snapshot,
    transformation,
    operation,
  }
}

/** `sys.lineage`, and the same as OpenLineage events. */
export class Lineage implements SystemTable {
  readonly #logTable: LogTable<LineageRow>

  constructor(
    private readonly postgres: EmbeddedPostgres,
    private readonly options: LogOptions,
    private readonly sender?: OpenLineageSender,
  ) {
    this.#logTable = new LogTable<LineageRow>('lineage', COLUMNS, options)
  }

  follow(activity: Activity): void {
    activity.onSettled((record, isCommitted) => {
      try {
        this.#note(record, isCommitted)
      } catch (error) {
        this.options.onFailure(toSqlError(error))
      }
    })
  }

  get definition(): TableDefinition {
    return this.#logTable.definition
  }

  tableFor(caller: Caller): Table {
    return this.#logTable.tableFor(caller, () => this.#ofViews(caller))
  }

  async close(): Promise<void> {
    await Promise.all([this.#logTable.close(), this.sender?.close()])
  }

  #note(record: StatementRecord, isCommitted: boolean): void {
    const { id, principal, startedAt, trace } = record
    const writes = trace.changes.map((change) => ({ change, derivations: derivationsOfChange(change, trace) }))
    const origin = { reader: principal.id, query_id: id, user: principal.user, started_at: startedAt }
    for (const { change, derivations } of isCommitted ? writes : []) {
      for (const one of derivations) this.#logTable.add({ ...entryOf(change.table, change.command, one), ...origin })
    }
    if (this.sender && writes.length > 0) this.sender.send(eventsOf(record, writes, isCommitted, this.sender.namespace))
  }

  /** A view's lineage is that of its definition as it is now. */
  async #ofViews(caller: Caller): Promise<LineageRow[]> {
    const listing = await caller.catalog.list()
    const entries: LineageRow[] = []
    for (const view of [...VIEWS.entries(listing).map(([name]) => name), ...(listing.views ?? [])]) {
      try {
        const analysis = await this.postgres.analyse(`select * from ${qualified(view)}`, [], caller)
        await this.postgres.checkPrivileges(analysis, caller)
        const { columns, tables } = analysis
        const derivations = derivationsOfView(
          analysis.kind === 'plan' ? analysis.plan : undefined,
          columns.map(({ name }) => name),
          tables.map(({ table }) => table),
        )
        entries.push(...derivations.map((one) => entryOf(view, 'VIEW', one)))
      } catch {
        // One that is broken, or not the caller's to read, has none.
        caller.signal.throwIfAborted()
      }
    }
    return entries
  }
}
