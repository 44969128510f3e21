import { SqlError } from '../../../common/errors/index.js'
import type { TableVersion } from '../../table/index.js'
import type { TableMetadata } from '../metadata.js'
import { pinVersion } from '../versions.js'
import { MAIN, type Ref, refsOf, refUnmoved, sameTable, type TableCommit, type Update } from '../write/protocol.js'

export type RefChange =
  | Readonly<{ kind: 'rollback'; to: TableVersion }>
  | Readonly<{
      kind: 'create-ref'
      type: Ref['type']
      name: string
      /** The current snapshot, unless given. */
      at?: TableVersion
      retainMs?: number
      ifExists: 'fail' | 'keep' | 'replace'
    }>
  | Readonly<{ kind: 'drop-ref'; type: Ref['type']; name: string; missingOk: boolean }>

/** Undefined if there is nothing to do. */
export function refCommit(metadata: TableMetadata, table: string, change: RefChange): TableCommit | undefined {
  const update = updateOf(metadata, table, change)
  const name = change.kind === 'rollback' ? MAIN : change.name
  return update && { requirements: [...sameTable(metadata), refUnmoved(metadata, name)], updates: [update] }
}

function updateOf(metadata: TableMetadata, table: string, change: RefChange): Update | undefined {
  const refs = refsOf(metadata)
  const idAt = (version: TableVersion | undefined): bigint => {
    const { snapshot } = pinVersion(metadata, table, version)
    if (snapshot) return snapshot['snapshot-id']
    throw new SqlError('object_not_in_prerequisite_state', `table "${table}" has no snapshot yet`)
  }
  if (change.kind === 'rollback') {
    return {
      action: 'set-snapshot-ref',
      'ref-name': MAIN,
      ...refs.get(MAIN),
      type: 'branch',
      'snapshot-id': idAt(change.to),
    }
  }
  const { name, type } = change
  const existing = refs.get(name)
  if (name === MAIN) throw new SqlError('invalid_parameter_value', `cannot create or drop the branch "${MAIN}"`)
  if (existing && existing.type !== type) {
    throw new SqlError('wrong_object_type', `"${name}" is a ${existing.type} of table "${table}", not a ${type}`)
  }
  if (change.kind === 'drop-ref') {
    if (existing) return { action: 'remove-snapshot-ref', 'ref-name': name }
    if (change.missingOk) return undefined
    throw new SqlError('undefined_object', `${type} "${name}" of table "${table}" does not exist`)
  }
  if (existing && change.ifExists === 'keep') return undefined
  if (existing && change.ifExists === 'fail') {
    throw new SqlError('duplicate_object', `${type} "${name}" of table "${table}" already exists`)
  }
  const retention = change.retainMs === undefined ? {} : { 'max-ref-age-ms': change.retainMs }
  return {
    action: 'set-snapshot-ref',
    'ref-name': name,
    ...existing,
    type,
    'snapshot-id': idAt(change.at),
    ...retention,
  }
}
