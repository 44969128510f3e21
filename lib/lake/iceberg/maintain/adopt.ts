import { SqlError } from '../../../common/errors/index.js'
import { readFooter } from '../../formats/index.js'
import { locationUri, mapConcurrently, type Storage } from '../../storage/index.js'
import { type Field, hasNanos, type ScanFile, type ScanPlan, type StoredType } from '../../table/index.js'
import { currentSchema, type IcebergField, type IcebergType } from '../metadata.js'
import { ICEBERG_TYPES, NAME_MAPPING } from '../schema.js'
import { isPromotion } from '../write/alterations.js'
import { attemptCommit } from '../write/commit.js'
import { commitMetadata, writeVersionHint } from '../write/metadata.js'
import { conflict } from '../write/protocol.js'
import { TableChange } from '../write/table-change.js'
import { applyUpdates } from '../write/updates.js'

function refusal(detail: string): SqlError {
  return new SqlError('feature_not_supported', 'cannot convert these files in place', {
    detail,
    hint: 'Copy the rows with CREATE TABLE AS.',
  })
}

/** Makes `root` an Iceberg table of the files in a scan of all its rows and columns. No file is changed. */
export async function adoptFiles(storage: Storage, root: string, { fields, files }: ScanPlan): Promise<void> {
  const keys = fields.filter(({ id }) => files.some((file) => file.constants?.has(id as number)))
  const columns = fields.map(({ name, type }) => ({ name, type: icebergType(type, name) }))
  await mapConcurrently(files, (file) => checkFile(storage, file, fields, keys))
  const partitionBy = keys.map(({ name }) => ({ column: name, transform: 'identity' }))
  const created = TableChange.creating(root, { columns, partitionBy })
  const mapping = currentSchema(created.definitionOn(undefined)).fields.map((field, i) =>
    mapped(field, fields[i]?.aliases),
  )
  const added = files.map(({ source, rows, constants }) => ({
    specId: 0,
    file: {
      file_path: locationUri(source.location),
      file_format: 'PARQUET',
      partition: keys.map(({ id }) => constants?.get(id as number) ?? null),
      record_count: rows as number,
      file_size_in_bytes: source.bytes,
    },
  }))
  const change = created
    .altering(undefined, [{ kind: 'set-properties', properties: { [NAME_MAPPING]: JSON.stringify(mapping) } }])
    .writing(undefined, { kind: 'append', added })
  await attemptCommit(storage, async (attemptStorage) => {
    // Until the first version is there the folder is a table of plain files, which passes over hidden names.
    const { updates } = await change.commitOn(
      { storage: attemptStorage, root, metadata: undefined },
      { namePrefix: '_' },
    )
    if (await commitMetadata(storage, root, undefined, applyUpdates(undefined, updates, Date.now()))) return true
    throw conflict('The table has been converted already.')
  })
  await writeVersionHint(storage, root, 1)
}

function icebergType(type: StoredType, column: string): IcebergType {
  const inner = (member: StoredType): IcebergType => icebergType(member, column)
  switch (type.kind) {
    case 'numeric':
      return `decimal(${type.precision}, ${type.scale})`
    case 'list':
      return { type: 'list', 'element-id': 0, element: inner(type.element) }
    case 'map':
      return { type: 'map', 'key-id': 0, key: inner(type.key), 'value-id': 0, value: inner(type.value) }
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map(({ name, type }) => ({ id: 0, name, required: false, type: inner(type) })),
      }
    default: {
      const name = ICEBERG_TYPES[type.kind]
      if (name && !hasNanos(type)) return name
      throw refusal(`Iceberg format version 2 has no type for column "${column}".`)
    }
  }
}

/** Other engines take a file as it is, where a table of plain files reconciles it with the rest. */
async function checkFile(
  storage: Storage,
  { source, constants }: ScanFile,
  fields: readonly Field[],
  keys: readonly Field[],
): Promise<void> {
  const file = `File "${source.location}"`
  if (source.kind !== 'parquet') throw refusal(`${file} is not a Parquet file.`)
  for (const { name, type, id } of (await readFooter(storage, source)).layout.fields) {
    if (id !== undefined) throw refusal(`${file} has field ids of its own.`)
    const field = fields.find((one) => (one.aliases ?? [one.name]).includes(name))
    if (!field || (keys.includes(field) && !constants?.has(field.id as number))) {
      throw refusal(`${file} has a column "${name}" that other files have in their paths.`)
    }
    const [from, to] = [icebergType(type, name), icebergType(field.type, name)]
    if (JSON.stringify(from) !== JSON.stringify(to) && !isPromotion(from, to)) {
      throw refusal(`${file} has another type for column "${name}" than other files.`)
    }
  }
}

function mapped({ id, name, type }: Pick<IcebergField, 'id' | 'name' | 'type'>, aliases?: readonly string[]): object {
  const entry = { 'field-id': id, names: aliases ?? [name] }
  return typeof type === 'string' ? entry : { ...entry, fields: membersOf(type).map((member) => mapped(member)) }
}

function membersOf(type: Exclude<IcebergType, string>): readonly Pick<IcebergField, 'id' | 'name' | 'type'>[] {
  if (type.type === 'struct') return type.fields
  if (type.type === 'list') return [{ id: type['element-id'], name: 'element', type: type.element }]
  return [
    { id: type['key-id'], name: 'key', type: type.key },
    { id: type['value-id'], name: 'value', type: type.value },
  ]
}
