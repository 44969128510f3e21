import { type Diagnostic, SqlError, toSqlError } from '../../errors/index.js'
import type { TableDefinition, TableName } from '../../table/index.js'
import type { Changes, MirrorObject } from '../blueprint.js'
import { oidOf } from '../quote.js'
import { twinRecipe } from '../twin.js'
import type { Postgres } from './postgres.js'

/** What an evaluation makes for itself is numbered from here, far from the OIDs that a blueprint gives out. */
const FIRST_SCRATCH_OID = 0x7000_0000

export type Twin = Readonly<{ oid: number; table: TableDefinition; error?: Diagnostic }>

type Made = Readonly<{ drop: string; twin?: Twin; standIn?: boolean }>

/** The objects of the blueprint, as this copy has them. */
export class Objects {
  /** Changes whenever the objects do. */
  version = 0
  private readonly made = new Map<string, Made>()
  private twins: readonly Twin[] = []

  constructor(private readonly postgres: Postgres) {
    postgres.setNextOid(FIRST_SCRATCH_OID)
  }

  get unreadable(): Twin[] {
    return this.twins.filter(({ error }) => error)
  }

  twinWithOid(oid: number): Twin | undefined {
    return this.twins.find((twin) => twin.oid === oid)
  }

  twinNamed({ schema, name }: TableName): Twin | undefined {
    return this.twins.find(({ table }) => table.name === name && table.schema === schema)
  }

  change({ drop, put }: Changes): void {
    for (const key of drop) {
      this.postgres.run(this.made.get(key)?.drop ?? '')
      this.made.delete(key)
    }
    // A dropped table's file stays until a checkpoint, and until then its OID cannot be used again.
    if (drop.length > 0) this.postgres.run('checkpoint')
    for (const object of put) this.put(object)
    this.postgres.setNextOid(FIRST_SCRATCH_OID)
    this.twins = [...this.made.values()].flatMap(({ twin }) => twin ?? [])
    this.version++
  }

  private put(object: MirrorObject): void {
    const before = this.made.get(object.key)
    if (before?.standIn) return
    if (before) {
      this.made.set(object.key, this.make({ ...object, create: '' }))
      return
    }
    try {
      this.made.set(object.key, this.make(object))
    } catch (error) {
      this.putStandIn(object, toSqlError(error))
    }
  }

  private make({ firstOid, create, annotate, drop, table, error }: MirrorObject): Made {
    const findOid = table ? `select ${oidOf(table)}` : ''
    this.postgres.setNextOid(firstOid)
    const [row] = this.postgres.run([create, annotate, findOid].join(';'))
    return { drop, twin: table && { oid: Number(row?.[0]), table, error } }
  }

  /** A table that PostgreSQL will not have, say for its 2,000 columns, is unreadable. It must not harm the others. */
  private putStandIn(object: MirrorObject, cause: SqlError): void {
    if (!object.table) return
    const table = { schema: object.table.schema, name: object.table.name, columns: [] }
    const error = new SqlError(cause, `cannot read table "${table.name}": ${cause.message}`).diagnostic
    try {
      const made = this.make({ ...object, ...twinRecipe(table, new Set()), table, error })
      this.made.set(object.key, { ...made, standIn: true })
    } catch {
      // Not even its name will do, so no query can name it.
    }
  }
}
