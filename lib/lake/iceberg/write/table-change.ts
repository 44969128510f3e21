import { SqlError } from '../../../common/errors/index.js'
import type { Storage } from '../../storage/index.js'
import { KEEP_ALL } from '../../table/index.js'
import { isData } from '../live-files.js'
import type { TableMetadata } from '../metadata.js'
import { alterationUpdates, creationUpdates, needsVersion2 } from './alterations.js'
import type { Alteration, TableDesign, Write } from './changes.js'
import { checkReadSet, checkSameConstraints, checkSameDefinition, type ReadSet, readSetOf } from './conflicts.js'
import { isVector, netChange } from './file-change.js'
import { conflict, MAIN, type Requirement, refUnmoved, sameTable, type TableCommit, type Update } from './protocol.js'
import { type SnapshotOptions, snapshotUpdates, type TableState } from './snapshot.js'
import { applyUpdates } from './updates.js'

/** A table that is still to be created has no metadata. */
export type ChangeBase = Omit<TableState, 'metadata'> & Readonly<{ metadata: TableMetadata | undefined }>

type TableChangeState = Readonly<{
  /** The version that `updates` were worked out from. */
  origin: TableMetadata | undefined
  updates: readonly Update[]
  writes: readonly Write[]
  readSets: readonly ReadSet[]
}>

/** All that a transaction does to one table, in a form that can be made again on top of a newer version. Immutable. */
export class TableChange {
  static readonly NONE = new TableChange({ origin: undefined, updates: [], writes: [], readSets: [] })

  private constructor(private readonly parts: TableChangeState) {}

  static creating(root: string, design: TableDesign): TableChange {
    return TableChange.of(creationUpdates(root, design))
  }

  static of(updates: readonly Update[]): TableChange {
    return new TableChange({ ...TableChange.NONE.parts, updates })
  }

  /** `checked` is the version in which the caller looked at the rows, for the alterations that need that. */
  altering(base: TableMetadata | undefined, alterations: readonly Alteration[], checked = base): TableChange {
    const updates = [...this.parts.updates]
    for (const alteration of alterations) updates.push(...alterationUpdates(applyUpdates(base, updates, 0), alteration))
    this.checkFormat(applyUpdates(base, updates, 0))
    const readSet = checked && alterations.some(reliesOnRows) ? [{ read: checked, files: [], filter: KEEP_ALL }] : []
    const { origin = base, readSets } = this.parts
    return new TableChange({ ...this.parts, origin, updates, readSets: [...readSets, ...readSet] })
  }

  /** `read` is the committed version that the write began from. */
  writing(read: TableMetadata | undefined, write: Write): TableChange {
    const seen = this.definitionOn(read)
    const writtenMs = write.added.length > 0 ? Date.now() : undefined
    const readSets = read ? [...this.parts.readSets, { ...readSetOf(write, read, seen), writtenMs }] : []
    const change = new TableChange({ ...this.parts, writes: [...this.parts.writes, write], readSets })
    change.checkFormat(seen)
    return change
  }

  /** The metadata with the alterations, and without the writes. */
  definitionOn(base: TableMetadata | undefined): TableMetadata {
    return base && this.parts.updates.length === 0 ? base : applyUpdates(base, this.parts.updates, 0)
  }

  /** The paths of the files that the commit will point to. */
  get addedPaths(): string[] {
    return netChange(this.parts.writes).added.map(({ file }) => file.file_path)
  }

  get alters(): boolean {
    return this.parts.updates.length > 0
  }

  get isEmpty(): boolean {
    return !this.alters && this.parts.writes.length === 0 && this.parts.readSets.length === 0
  }

  /** Fails with 40001 unless the change still holds on `base`. Then writes its manifests to the base's storage. */
  async commitOn(base: ChangeBase, options: Omit<SnapshotOptions, 'timestampMs'> = {}): Promise<TableCommit> {
    const { metadata } = base
    if (metadata) await this.checkAgainst({ ...base, metadata })
    const { updates, writes } = this.parts
    const requirements: Requirement[] = metadata ? requirementsOn(metadata) : [{ type: 'assert-create' }]
    if (writes.length === 0) return { requirements, updates }
    const altered = { ...base, metadata: this.definitionOn(metadata) }
    const snapshot = await snapshotUpdates(altered, netChange(writes), { ...options, timestampMs: nextTime(metadata) })
    return { requirements, updates: [...updates, ...snapshot] }
  }

  /** The table as it would be after the commit. Its new manifests are in memory only. */
  async previewOn(base: ChangeBase): Promise<TableState> {
    if (this.isEmpty && base.metadata) return { ...base, metadata: base.metadata }
    const storage = withScratchSpace(base.storage)
    const { updates } = await this.commitOn({ ...base, storage }, { isPreview: true })
    return { ...base, storage, metadata: applyUpdates(base.metadata, updates, nextTime(base.metadata)) }
  }

  private async checkAgainst(newest: TableState): Promise<void> {
    const { origin, updates, readSets } = this.parts
    const { metadata } = newest
    if (origin && updates.length > 0) checkSameDefinition(origin, metadata)
    for (const read of new Set(readSets.map((readSet) => readSet.read))) {
      if (read['table-uuid'] !== metadata['table-uuid']) throw conflict('The table has been replaced.')
      if (read !== metadata) checkSameConstraints(read, metadata)
    }
    for (const readSet of readSets) await checkReadSet(newest, readSet)
  }

  private checkFormat({ 'format-version': version }: TableMetadata): void {
    const deletes = this.parts.writes.flatMap(({ added }) => added.filter(({ file }) => !isData(file)))
    if (version === 1 && deletes.length > 0) throw needsVersion2('delete single rows from')
    if (deletes.every(({ file }) => isVector(file) === version >= 3)) return
    throw new SqlError('feature_not_supported', 'cannot delete rows and upgrade the format version in one transaction')
  }
}

/** History must run forwards even if another writer's clock is ahead. */
export const nextTime = (metadata: TableMetadata | undefined): number =>
  Math.max(Date.now(), (metadata?.['last-updated-ms'] ?? 0) + 1)

function reliesOnRows(alteration: Alteration): boolean {
  if (alteration.kind === 'add-column') {
    return Boolean(alteration.column.required) && alteration.column.initialDefault === undefined
  }
  return alteration.kind === 'rely-on-rows' || (alteration.kind === 'require-column' && alteration.required)
}

/** A catalog must refuse the commit if anything that was checked has changed since. It is then made again. */
function requirementsOn(metadata: TableMetadata): Requirement[] {
  const { 'last-column-id': fieldId, 'last-partition-id': partitionId } = metadata
  const requirements: Requirement[] = [
    ...sameTable(metadata),
    refUnmoved(metadata, MAIN),
    { type: 'assert-current-schema-id', 'current-schema-id': metadata['current-schema-id'] },
    { type: 'assert-default-spec-id', 'default-spec-id': metadata['default-spec-id'] },
    { type: 'assert-default-sort-order-id', 'default-sort-order-id': metadata['default-sort-order-id'] ?? 0 },
  ]
  if (fieldId) requirements.push({ type: 'assert-last-assigned-field-id', 'last-assigned-field-id': fieldId })
  if (partitionId) {
    requirements.push({ type: 'assert-last-assigned-partition-id', 'last-assigned-partition-id': partitionId })
  }
  return requirements
}

function withScratchSpace(storage: Storage): Storage {
  const files = new Map<string, Buffer>()
  return {
    ...storage,
    create: async (location, contents) => Boolean(files.set(location, Buffer.from(contents))),
    read: async (location, range, options) => files.get(location) ?? storage.read(location, range, options),
  }
}
