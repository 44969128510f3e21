// The forms of each statement whose whole effect a dry run shows. PostgreSQL would take the others too, to no effect.
import type { AlterTableCmd, AlterTableStmt, CreateStmt, ObjectType, OnCommitAction, RenameStmt } from 'libpg-query'
import { notSupported, SqlError } from '../../common/errors/index.js'
import { type Excerpt, type LayoutClauses, type Statement, unsupported } from '../../postgres/parser/index.js'
import type { Creation } from './tables.js'

const TABLE_ACTIONS =
  /^AT_(AddColumn|DropColumn|AlterColumnType|ColumnDefault|(Set|Drop)NotNull|(Add|Drop|Validate)Constraint|ChangeOwner|(Enable|Disable|Force|NoForce)RowSecurity)$/
const VIEW_ACTIONS = /^AT_((Set|Reset)RelOptions|ChangeOwner)$/

/** The table property that holds what ON COMMIT asked for: `drop` or `delete rows`. */
export const ON_COMMIT = 'lakewire.on-commit'

const AT_COMMIT: Partial<Record<OnCommitAction, string>> = {
  ONCOMMIT_DROP: 'drop',
  ONCOMMIT_DELETE_ROWS: 'delete rows',
}

/** The noun of an object type as SQL spells it, if it is one of these. */
export function nounOf(type: ObjectType | undefined, accepted: readonly string[], { text }: Excerpt): string {
  const noun = type?.replace('OBJECT_', '') ?? ''
  if (!accepted.includes(noun)) throw unsupported(text)
  return noun
}

export function checkCreate({ partspec, inhRelations, ofTypename }: CreateStmt): void {
  if (partspec) {
    throw new SqlError('feature_not_supported', 'PARTITION BY is not supported', {
      hint: 'Use PARTITIONED BY, such as PARTITIONED BY (day(ts), bucket(16, id)).',
    })
  }
  if (inhRelations) throw notSupported('table inheritance')
  if (ofTypename) throw notSupported('CREATE TABLE OF')
}

export function checkAlter({ cmds = [] }: AlterTableStmt, noun: string): void {
  for (const command of cmds.flatMap((node) => ('AlterTableCmd' in node ? node.AlterTableCmd : []))) {
    const subtype = command.subtype ?? ''
    if (!(noun === 'VIEW' ? VIEW_ACTIONS : TABLE_ACTIONS).test(subtype)) {
      const action = subtype.slice('AT_'.length).replace(/(?<=.)[A-Z]/g, ' $&')
      throw notSupported(`ALTER ${noun} action ${action.toUpperCase()}`)
    }
    if (subtype === 'AT_AlterColumnType' && converts(command))
      throw notSupported('ALTER COLUMN TYPE with a USING expression')
  }
}

/** Migration tools write `USING column::type`, with the column's own name and its new type, which adds nothing. */
function converts({ name, def }: AlterTableCmd): boolean {
  const { typeName, raw_default: using } = def && 'ColumnDef' in def ? def.ColumnDef : {}
  const plain = { TypeCast: { arg: { ColumnRef: { fields: [{ String: { sval: name } }] } }, typeName } }
  const shapeOf = (tree: unknown): string =>
    JSON.stringify(tree, (key, value) => (key === 'location' ? undefined : value))
  return using !== undefined && shapeOf(using) !== shapeOf(plain)
}

export function renamedNoun({ renameType, relationType }: RenameStmt, excerpt: Excerpt): string {
  if (renameType === 'OBJECT_TABCONSTRAINT') return 'TABLE'
  return nounOf(
    renameType === 'OBJECT_COLUMN' ? relationType : renameType,
    ['TABLE', 'VIEW', 'ROLE', 'POLICY'],
    excerpt,
  )
}

export function creationOf(
  { clauses = {}, offset = 0 }: Statement,
  onCommit: OnCommitAction = 'ONCOMMIT_NOOP',
): Creation {
  const { partitionedBy, sortedBy, properties } = clauses
  const repeated = [partitionedBy, sortedBy, properties].find((found) => found && found.length > 1)?.[1]
  if (repeated)
    throw new SqlError('syntax_error', 'conflicting or redundant options', { position: offset + repeated.position })
  const layout: LayoutClauses = {
    partitionedBy: partitionedBy?.[0]?.value,
    sortedBy: sortedBy?.[0]?.value,
    properties: properties?.[0]?.value,
  }
  const action = AT_COMMIT[onCommit]
  return { layout, ownProperties: action ? { [ON_COMMIT]: action } : {} }
}
