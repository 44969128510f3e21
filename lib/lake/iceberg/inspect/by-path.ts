// The functions that describe a table by its place, whether or not a catalog knows it.
import { normalizeLocation, type Storage } from '../../storage/index.js'
import { type Table, type TableVersion, withCompanionsHidden } from '../../table/index.js'
import { propertiesOf } from '../metadata.js'
import { currentMetadataFile, numberOf, readMetadata } from '../metadata-file.js'
import { relocator } from '../relocation.js'
import { fieldsOf } from '../schema.js'
import { ancestryOf, pinVersion, snapshotsById } from '../versions.js'
import { MAKERS, maker, type TableMaker } from './inspection.js'
import { manifestList } from './manifests.js'
import { overview } from './snapshots.js'
import type { InspectedTable } from './subject.js'

const FUNCTIONS = {
  metadata: maker(overview),
  snapshots: MAKERS.snapshots,
  manifest_list: maker(manifestList),
  data_files: MAKERS.data_files,
} satisfies Record<string, TableMaker>

export type PathFunction = keyof typeof FUNCTIONS

export const isPathFunction = (name: string): name is PathFunction => Object.hasOwn(FUNCTIONS, name)

/** `path` is a table's folder or one of its metadata files. */
export async function inspectPath(
  storage: Storage,
  name: PathFunction,
  path: string,
  version?: TableVersion,
): Promise<Table> {
  const subject = await subjectAt(storage, normalizeLocation(path), version)
  return FUNCTIONS[name]({ schema: 'iceberg', name }, subject)
}

async function subjectAt(storage: Storage, location: string, version?: TableVersion): Promise<InspectedTable> {
  const [, folder, fileName] = /^(.*)\/metadata\/([^/]+\.metadata\.json(?:\.gz)?)$/.exec(location) ?? []
  const root = folder ?? location
  const names = fileName ? [fileName] : ((await storage.list(`${root}/metadata`)) ?? []).map(({ name }) => name)
  let metadata = await readMetadata(storage, await currentMetadataFile(storage, root, names))
  if (version?.kind === 'snapshot' && !snapshotsById(metadata).has(version.id)) {
    const numbered = names.filter((name) => name.includes('.metadata.json') && numberOf(name) === Number(version.id))
    if (numbered[0]) return subjectAt(storage, (await currentMetadataFile(storage, root, numbered)).location)
  }
  const { snapshot, schema } = pinVersion(metadata, root, version)
  const locate = relocator(metadata, root)
  if (version) metadata = { ...metadata, snapshots: ancestryOf(snapshotsById(metadata), snapshot).reverse() }
  return {
    storage,
    metadata,
    locate,
    snapshot,
    fields: withCompanionsHidden(fieldsOf(metadata, schema), propertiesOf(metadata)),
  }
}
