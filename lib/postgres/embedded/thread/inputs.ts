import { isDeepStrictEqual } from 'node:util'
import { serialize } from 'pg-protocol'
import { SqlError } from '../../../common/errors/index.js'
import { identifier, type RowBatch, type SessionContext } from '../../../common/types/index.js'
import type { LakeType, TableDefinition } from '../../../lake/table/index.js'
import type { TableUse } from '../../analyzer/index.js'
import type { InputTarget } from '../embedded-postgres.js'
import { literal, oidOf, qualified } from '../quote.js'
import { LOCKING_ACTION } from '../shadow-table.js'
import { keyChecksOf } from '../unenforced-keys.js'
import { sizeInCatalog } from './annotate.js'
import { copyData } from './frames.js'
import type { Objects } from './objects.js'
import type { Postgres } from './postgres.js'

/** Below this, no plan is bad enough to repay the gathering of statistics. */
const ROWS_WORTH_ANALYSING = 4096

type Filling = {
  readonly table: string
  readonly columns: readonly string[]
  readonly afterwards: string
  rows: number
}

/** Loads an evaluation's inputs within its transaction, whose rollback removes them. */
export class Inputs {
  private fillings: Filling[] = []

  constructor(
    private readonly postgres: Postgres,
    private readonly objects: Objects,
  ) {}

  open(target: InputTarget, { transactionStart }: SessionContext): void {
    this.postgres.vacuumNowAndThen(1)
    this.postgres.begin(transactionStart)
    this.fillings.push(this.fillingOf(target))
  }

  load(batches: readonly RowBatch[]): void {
    const filling = this.fillings.at(-1)
    if (!filling) throw new SqlError('internal_error', 'no input is open')
    const { table, columns } = filling
    const rows = batches.reduce((sum, batch) => sum + batch.rows, 0)
    filling.rows += rows
    if (columns.length === 0) {
      this.postgres.run(`insert into ${table} select from generate_series(1, ${rows})`)
    } else {
      const copy = `copy ${table} (${columns.map(identifier)}) from stdin (format binary)`
      this.postgres.send([serialize.query(copy), ...copyData(batches)])
    }
  }

  finish(): void {
    for (const { table, afterwards, rows } of this.fillings.splice(0)) {
      if (rows >= ROWS_WORTH_ANALYSING) this.postgres.run(analyseRoughly(table))
      if (afterwards) this.postgres.run(afterwards)
    }
  }

  abandon(): void {
    this.fillings = []
  }

  private fillingOf(target: InputTarget): Filling {
    switch (target.kind) {
      case 'temporary':
        return this.openTemporary(target)
      case 'shadow':
        return this.openShadow(target.shadow)
    }
  }

  private openTemporary({ name, columns }: Extract<InputTarget, { kind: 'temporary' }>): Filling {
    const table = qualified({ schema: 'pg_temp', name })
    this.objects.temporarySchemas.show()
    const declarations = columns.map((column) => `${identifier(column.name)} ${column.type.sql}`)
    this.postgres.run(`create table ${table} (${declarations}); grant select on ${table} to public`)
    return { table, columns: columns.map((column) => column.name), afterwards: '', rows: 0 }
  }

  /**
   * TRUNCATE gives the shadow table a new file, which the rollback deletes. `afterwards` hides the filling from the
   * catalog.
   */
  private openShadow(use: TableUse): Filling {
    const { table: analysed, columns } = use
    const current = this.objects.shadowNamed(analysed)?.table
    if (!current || !isDeepStrictEqual(typesOf(current, columns), typesOf(analysed, columns))) {
      throw new SqlError('serialization_failure', `table "${analysed.name}" changed while the query was running`)
    }
    const table = qualified(current)
    const unfilled = current.columns.filter(({ name, required }) => required && !columns.includes(name))
    const oid = oidOf(current)
    const markRequired = (required: boolean): string => `
      update pg_attribute set attnotnull = ${required}
      where attrelid = ${oid} and attname = any(array[${unfilled.map(({ name }) => literal(name))}]::name[])`
    const estimate = `update pg_class set relpages = 0, reltuples = ${sizeInCatalog(current).estimate} where oid = ${oid}`
    // Keys are informational, so the rows may break them and the planner must not trust them. Checks would see nulls.
    const unconstrain = `update pg_class set relhasindex = false, relhastriggers = false, relchecks = 0 where oid = ${oid}`
    const alterations = [
      LOCKING_ACTION,
      ...this.defaultsOf(oid).map((name) => `alter ${identifier(name)} drop default`),
    ]
    this.postgres.run(
      `alter table ${table} ${alterations}; ${unconstrain}; truncate ${table}; ${unconstrain}; ${markRequired(false)}`,
    )
    return { table, columns, afterwards: [...keyChecksOf(use), markRequired(true), estimate].join(';'), rows: 0 }
  }

  private defaultsOf(oid: string): string[] {
    return this.postgres
      .run(`select attname from pg_attribute where attrelid = ${oid} and atthasdef`)
      .map(([name]) => name ?? '')
  }
}

function typesOf(table: TableDefinition, names: readonly string[]): (LakeType | undefined)[] {
  return names.map((name) => table.columns.find((column) => column.name === name)?.type)
}

function analyseRoughly(table: string): string {
  return `set local default_statistics_target = 10; analyze ${table}; set local default_statistics_target to default`
}
