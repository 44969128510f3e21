import { type Diagnostic, SqlError, toSqlError } from '../../../common/errors/index.js'
import type { TableDefinition, TableName } from '../../../lake/table/index.js'
import type { NumberedObject, SnapshotChanges } from '../catalog-snapshot.js'
import { oidOf, qualified } from '../quote.js'
import { TEMPORARY_SCHEMA } from '../schemas.js'
import { CATALOG_FIRST } from '../settings.js'
import { shadowDefinition } from '../shadow-table.js'
import { annotateShadows } from './annotate.js'
import { setLocally } from './caller.js'
import { Guards } from './guards.js'
import type { Postgres } from './postgres.js'
import { SystemSchema } from './system-schema.js'
import { TemporarySchemas } from './temporary-schemas.js'

/** What an evaluation makes for itself is numbered from here, far from the OIDs that a catalog snapshot gives out. */
const FIRST_SCRATCH_OID = 0x7000_0000

const EXISTING =
  'select oid from pg_class where oid = any($1) union all select oid from pg_constraint where oid = any($1)'

/** A broken view has a stand-in without columns, as an unreadable table does. */
export type ShadowTable = Readonly<{ oid: number; table: TableDefinition; error?: Diagnostic; isView?: boolean }>

/** An object that PostgreSQL would not have is absent, or has a stand-in. */
type Made = Readonly<{ object: NumberedObject; state: 'made' | 'stand-in' | 'absent'; shadow?: ShadowTable }>

const isTemporary = ({ table, dependent }: NumberedObject): boolean =>
  (table ?? dependent?.view)?.schema === TEMPORARY_SCHEMA

/** The objects of the catalog snapshot, as this instance has them. */
export class Objects {
  /** Changes whenever an object comes or goes. */
  version = 0
  readonly temporarySchemas: TemporarySchemas
  readonly systemSchema: SystemSchema
  private readonly made = new Map<string, Made>()
  private shadows: ReadonlyMap<number, ShadowTable> = new Map()
  private readonly guards: Guards

  constructor(private readonly postgres: Postgres) {
    this.guards = new Guards(postgres, (sql) => this.attempt(sql))
    postgres.nextOid = FIRST_SCRATCH_OID
    this.temporarySchemas = new TemporarySchemas(postgres)
    this.systemSchema = new SystemSchema(postgres)
  }

  get unreadable(): ShadowTable[] {
    return [...this.shadows.values()].filter(({ error }) => error)
  }

  shadowWithOid(oid: number): ShadowTable | undefined {
    return this.shadows.get(oid)
  }

  shadowNamed({ schema, name }: TableName): ShadowTable | undefined {
    return [...this.shadows.values()].find(({ table }) => table.name === name && table.schema === schema)
  }

  change({ drop, put }: SnapshotChanges): void {
    this.systemSchema.make('listed')
    const scratchOid = this.postgres.nextOid
    this.postgres.vacuumNowAndThen(drop.length + 1)
    if (put.some(isTemporary)) this.temporarySchemas.show()
    for (const key of drop) this.drop(key)
    const isReshaped = drop.length > 0 || put.some(({ key }) => !this.made.has(key))
    for (const object of put) this.made.set(object.key, this.put(object))
    const remade = isReshaped ? this.makeDependents() : []
    this.annotate(new Set([...put, ...remade].map(({ key }) => key)))
    if (drop.length > 0 && ![...this.made.values()].some(({ object }) => isTemporary(object)))
      this.temporarySchemas.hide()
    this.postgres.nextOid = scratchOid
    for (const key of [...drop, ...remade.map((object) => object.key)]) this.guards.forget(key)
    const present = [...this.made.values()].flatMap(({ state, object }) => (state === 'absent' ? [] : object))
    this.guards.follow(present, isReshaped)
    this.shadows = new Map([...this.made.values()].flatMap(({ shadow }) => (shadow ? [[shadow.oid, shadow]] : [])))
    if (isReshaped) this.version++
  }

  private drop(key: string): void {
    const made = this.made.get(key)
    if (made && made.state !== 'absent') this.postgres.run(made.object.drop)
    this.made.delete(key)
  }

  private put(object: NumberedObject): Made {
    const before = this.made.get(object.key)
    const { table, error } = object
    if (before?.state === 'made' && before.shadow && table)
      return { ...before, object, shadow: { ...before.shadow, table, error } }
    if (before) return { ...before, object }
    if (object.dependent) return { object, state: 'absent' }
    try {
      return this.make(object)
    } catch (cause) {
      return this.standIn(object, toSqlError(cause))
    }
  }

  private make(object: NumberedObject): Made {
    const { firstOid, oids, create, additions = [], table, error } = object
    this.postgres.removeDeadFiles(firstOid, oids)
    this.postgres.nextOid = firstOid
    const [row] = this.postgres.run(table ? `${create}; select ${oidOf(table)}` : create)
    for (const { sql, otherwise } of additions) if (this.attempt(sql) && otherwise) this.attempt(otherwise)
    return { object, state: 'made', shadow: table && { oid: Number(row?.[0]), table, error } }
  }

  /** Makes those that are new or have gone with something else. Their order is found by trying. */
  private makeDependents(): NumberedObject[] {
    const dependents = [...this.made.values()].filter(({ object }) => object.dependent)
    if (dependents.length === 0) return []
    for (const { object, state } of dependents) if (state === 'stand-in') this.postgres.run(object.drop)
    const objects = dependents.map(({ object }) => object)
    const existing = new Set(this.postgres.query(EXISTING, [`{${objects.map(({ firstOid }) => firstOid)}}`]).flat())
    const missing = objects.filter(({ firstOid }) => !existing.has(String(firstOid)))
    let failed: [NumberedObject, SqlError][] = []
    for (let waiting = missing; waiting.length > 0; waiting = failed.map(([object]) => object)) {
      failed = waiting.flatMap((object) => {
        this.postgres.nextOid = object.firstOid
        const error = this.attempt(object.create, object.dependent?.searchPath)
        if (!error) this.made.set(object.key, { object, state: 'made' })
        return error ? [[object, error]] : []
      })
      if (failed.length === waiting.length) break
    }
    for (const [object, error] of failed) this.made.set(object.key, this.standIn(object, error))
    return missing
  }

  /** Runs a single statement, and returns its error. */
  private attempt(sql: string, searchPath = CATALOG_FIRST): SqlError | undefined {
    try {
      this.postgres.begin()
      this.postgres.send(setLocally([['search_path', searchPath]]))
      this.postgres.query(sql)
      this.postgres.run('commit')
      return undefined
    } catch (error) {
      this.postgres.rollback()
      return toSqlError(error)
    }
  }

  /** What PostgreSQL will not have, say a table for its 2,000 columns, is unreadable. It must not harm the others. */
  private standIn(object: NumberedObject, cause: SqlError): Made {
    const view = object.dependent?.view
    const relation = view ?? object.table
    if (!relation) return { object, state: 'absent' }
    const table = { schema: relation.schema, name: relation.name, columns: [] }
    const error =
      view && object.error
        ? SqlError.from(object.error)
        : new SqlError(cause, `cannot read ${view ? 'view' : 'table'} "${table.name}": ${cause.message}`)
    const create = view ? `create view ${qualified(view)} as select` : shadowDefinition(table, new Set()).create
    try {
      const { shadow } = this.make({ ...object, create, additions: [], table, error: error.diagnostic })
      return { object, state: 'stand-in', shadow: shadow && { ...shadow, isView: view !== undefined } }
    } catch {
      // Not even its name will do, so no query can name it.
      return { object, state: 'absent' }
    }
  }

  private annotate(keys: ReadonlySet<string>): void {
    const present = [...keys].flatMap((key) => this.made.get(key) ?? []).filter(({ state }) => state !== 'absent')
    for (const { object } of present) if (object.annotate) this.postgres.run(object.annotate)
    annotateShadows(
      this.postgres,
      present.flatMap(({ shadow }) => (shadow && !shadow.isView ? shadow : [])),
    )
  }
}
