// Each reference becomes a hidden table, which only its own statement sees. The table has the name that the user wrote,
// so that qualifiers and messages need no mending, and a schema to itself.

import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import { type Catalog, extendCatalog } from '../../lake/catalog/index.js'
import { inspectPath } from '../../lake/iceberg/index.js'
import type { Storage } from '../../lake/storage/index.js'
import {
  isSameTable,
  notIceberg,
  type Table,
  type TableDefinition,
  type TableName,
  type TableVersion,
} from '../../lake/table/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { collationPropertiesOf } from '../../postgres/embedded/index.js'
import {
  assertReadable,
  blaming,
  findRelation,
  mustFindRelation,
  quoteParts,
  type Relation,
} from '../../postgres/lookup/index.js'
import type { Arguments } from './arguments.js'
import { EditedText, type TextEdit } from './edits.js'
import {
  type CallReference,
  positionAt,
  type TableReference,
  type TextWithReferences,
  type VersionClause,
} from './references.js'

/** Followed by a number. No schema of a warehouse begins with an underscore. */
export const HIDDEN_SCHEMA = '_lakewire_'

/** A query that PostgreSQL can read, and a catalog with the tables that it names. */
type Resolved = Readonly<{ edits: EditedText; catalog: Catalog }>

type HiddenSource = Readonly<{ table: Table; name: string; standsFor?: TableDefinition['standsFor'] }>

export class HiddenTables {
  private readonly hidden: Table[] = []
  private readonly edits: TextEdit[] = []
  /** A table and its metadata tables are all read at one version. */
  private readonly pinned: Table[] = []

  constructor(
    private readonly values: Arguments,
    private readonly postgres: EmbeddedPostgres,
    private readonly storage: Storage,
    private readonly caller: Caller,
  ) {}

  async resolve({ text, references }: TextWithReferences): Promise<Resolved> {
    for (const reference of references) {
      const opening = reference.kind === 'call' ? this.openCall(reference) : this.openTable(reference)
      const source = await blaming(positionAt(text, reference.start), opening)
      if (!source) continue
      const schema = this.hide(source)
      this.edits.push({ ...reference, text: quoteParts([schema, source.name]) })
      for (const qualifier of reference.kind === 'table' ? reference.qualifiers : []) {
        if (qualifier.schema === source.standsFor?.schema) this.edits.push({ ...qualifier, text: ` ${schema}.` })
      }
    }
    const extended = extendCatalog(this.caller.catalog, this.hidden)
    const open = async (name: TableName, version?: TableVersion): Promise<Table> =>
      (version ? undefined : this.pinnedAs(name)) ?? extended.open(name, version)
    return { edits: new EditedText(text, this.edits), catalog: { ...extended, open } }
  }

  /** The definition leaves out what differs between versions that are alike, so that they share one plan. */
  private hide({ table, name, standsFor }: HiddenSource): string {
    const schema = `${HIDDEN_SCHEMA}${this.hidden.length + 1}`
    const { columns, fieldIds } = table.definition
    const definition = {
      schema,
      name,
      columns,
      fieldIds,
      properties: collationPropertiesOf(table.definition),
      standsFor,
    }
    this.hidden.push({
      definition,
      provenance: table.provenance,
      planScan: (request, signal) => table.planScan(request, signal),
    })
    return schema
  }

  private async openCall({ name, path, version }: CallReference): Promise<HiddenSource> {
    if (!(await this.postgres.findRole(this.caller.context.role, this.caller.catalog))?.superuser) {
      throw new SqlError('insufficient_privilege', `permission denied for function iceberg.${name}`, {
        detail: 'Only administrators may name paths.',
      })
    }
    const location = await this.values.path(path)
    return { name, table: await this.atVersion(version, (one) => inspectPath(this.storage, name, location, one)) }
  }

  /** Undefined for what is PostgreSQL's to read, or to miss. */
  private async openTable({ parts, metadata, version }: TableReference): Promise<HiddenSource | undefined> {
    const { postgres, caller } = this
    const name = parts.at(-1) ?? ''
    const whole = await findRelation(parts, postgres, caller)
    const described =
      metadata && !whole?.name.endsWith(`$${metadata.kind}`) && (await findRelation(metadata.of, postgres, caller))
    if (metadata && described) {
      const { inspection } = await this.openRelation(described, version)
      if (!inspection) throw notIceberg(described.name)
      return { name, table: inspection.metadataTable(metadata.kind), standsFor: standingFor(described, 'metadata') }
    }
    if (!version) return undefined
    const relation = whole ?? (await mustFindRelation(parts, postgres, caller))
    return { name, table: await this.openRelation(relation, version), standsFor: standingFor(relation, 'version') }
  }

  private async openRelation(relation: Relation, version: VersionClause | undefined): Promise<Table> {
    // PostgreSQL has the last word on privileges. This keeps the errors below from telling of the table's history.
    assertReadable(relation)
    if (!relation.isShadow) throw notIceberg(relation.name)
    const { catalog } = this.caller
    const name = { schema: relation.schema, name: relation.name }
    return this.atVersion(version, async (one) => {
      if (one) return catalog.open(name, one)
      const table = this.pinnedAs(name) ?? (await catalog.open(name))
      this.pinned.push(table)
      return table
    })
  }

  private pinnedAs(name: TableName): Table | undefined {
    return this.pinned.find(({ definition }) => isSameTable(definition, name))
  }

  /** While the version depends on unbound parameters, the current one stands in for it. */
  private async atVersion(
    version: VersionClause | undefined,
    open: (one?: TableVersion) => Promise<Table>,
  ): Promise<Table> {
    const [first, second] = version ? await this.values.versions(version) : []
    try {
      return await open(first)
    } catch (error) {
      if (second && error instanceof SqlError && error.code === SQLSTATE.undefined_object) return open(second)
      throw error
    }
  }
}

function standingFor({ schema, name }: TableName, as: 'version' | 'metadata'): TableDefinition['standsFor'] {
  return { schema, name, as }
}
