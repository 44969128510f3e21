import { toSqlError } from '../../common/errors/index.js'
import {
  type DataFile,
  filesIn,
  filesOf,
  isData,
  type ManifestFile,
  manifestsOf,
  type Snapshot,
  type TableState,
} from '../../lake/iceberg/index.js'
import { mapConcurrently, normalizeLocation } from '../../lake/storage/index.js'
import type { CatalogRequest } from './call.js'
import { badRequest, RestError } from './errors.js'
import { inTable, within } from './locations.js'

/** What a snapshot does to its parent's rows, going by its files and not by what its summary says. */
type Effect = Readonly<{ inserts: boolean; deletes: boolean }>

function difference<Item>(items: readonly Item[], others: readonly Item[], keyOf: (item: Item) => string): Item[] {
  const keys = new Set(others.map(keyOf))
  return items.filter((item) => !keys.has(keyOf(item)))
}

const pathOf = (manifest: ManifestFile): string => manifest.manifest_path
const keyOf = (file: DataFile): string => `${file.file_path} ${file.content_offset ?? ''}`

/** Refuses a snapshot that adds a file outside its table, since whoever may read the table could then read that file. */
export async function checkSnapshot(call: CatalogRequest, table: TableState, snapshot: Snapshot): Promise<Effect> {
  const lists = snapshot['manifest-list'] === undefined ? (snapshot.manifests ?? []) : [snapshot['manifest-list']]
  for (const list of lists) {
    await inTable(table.root, list)
    if (await isExcused(call, list)) return { inserts: true, deletes: true }
  }
  const { added, removed } = await changedFiles(table, snapshot).catch((error) => {
    if (error instanceof RestError) throw error
    throw badRequest(`Cannot read snapshot ${snapshot['snapshot-id']}: ${toSqlError(error).message}`)
  })
  await mapConcurrently(added, async ({ file_path: path }) => {
    if (!(await within(table.root, path)) && !(await isExcused(call, path))) await inTable(table.root, path)
  })
  return {
    inserts: added.some(isData) || !removed.every(isData),
    deletes: removed.some(isData) || !added.every(isData),
  }
}

/** A superuser may name files that do not exist, as Iceberg's conformance tests do. */
async function isExcused({ role, folders }: CatalogRequest, path: string): Promise<boolean> {
  return (
    role.superuser &&
    (await folders.storage.stat(normalizeLocation(path)).then(
      (info) => !info,
      () => false,
    ))
  )
}

async function changedFiles(table: TableState, snapshot: Snapshot): Promise<Record<'added' | 'removed', DataFile[]>> {
  const files = filesOf(table)
  const parent = table.metadata.snapshots?.find((one) => one['snapshot-id'] === snapshot['parent-snapshot-id'])
  const [before, after] = [parent ? await manifestsOf(files, parent) : [], await manifestsOf(files, snapshot)]
  const [gone, fresh] = [difference(before, after, pathOf), difference(after, before, pathOf)]
  for (const manifest of fresh) await inTable(table.root, pathOf(manifest))
  const contentsOf = async (manifests: readonly ManifestFile[]): Promise<DataFile[]> =>
    (await mapConcurrently(manifests, (manifest) => filesIn(files, manifest))).flat().map(({ file }) => file)
  const [old, now] = [await contentsOf(gone), await contentsOf(fresh)]
  return { added: difference(now, old, keyOf), removed: difference(old, now, keyOf) }
}
