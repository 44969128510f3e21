import { readDeletionVector } from '../../lake/formats/index.js'
import { mapConcurrently } from '../../lake/storage/index.js'
import {
  type Deletes,
  type Field,
  type FileIdentity,
  ORIGIN,
  POSITION_DELETE,
  type ScanFile,
  type ScanPlan,
  type StoredValue,
} from '../../lake/table/index.js'
import { groupBy } from './groups.js'
import { selectFrom, unionAll } from './relation.js'
import type { Staging } from './staging.js'

export type DeletedFrom = ScanFile & Readonly<{ identity: FileIdentity }>

type DeletesOf<Kind extends Deletes['kind']> = Extract<Deletes, { kind: Kind }>

/** Numbers a scan's data files by their paths. Two slices of one file get one number. */
type Targets = ReadonlyMap<string, FileIdentity & Readonly<{ id: number }>>

const numbered = (prefix: string, items: readonly unknown[]): string[] => items.map((_, i) => `${prefix}${i}`)

/** The rows of files that have deletes. However many delete files there are, each kind is one hash join. */
export async function selectUndeleted(
  files: readonly DeletedFrom[],
  plan: ScanPlan,
  staging: Staging,
): Promise<string> {
  const ofKind = <Kind extends Deletes['kind']>(kind: Kind): DeletesOf<Kind>[] =>
    plan.deletes.filter((file): file is DeletesOf<Kind> => file.kind === kind)
  const targets: Targets = new Map(files.map(({ identity }, id) => [identity.path, { ...identity, id }]))
  const joins: string[] = []

  const positions = [
    ...(await deletedPositions(ofKind('positions'), targets, staging)),
    ...(await vectorPositions(ofKind('vector'), targets, staging)),
  ]
  if (positions.length > 0) {
    joins.push(`ANTI JOIN (${unionAll(positions)}) AS gone(file, pos) ON gone.file = r.file AND gone.pos = r.pos`)
  }

  const fields = [...plan.fields]
  const keysOf = (file: DeletesOf<'equality'>): string => `${file.partition === undefined} ${file.keys.map(idPath)}`
  for (const alike of groupBy(ofKind('equality'), keysOf)) {
    const columns = alike[0].keys.map((key) => `r.v${fields.push(key) - 1}`)
    joins.push(await equalityJoin(alike, columns, `keys${joins.length}`, staging))
  }

  const tags = [
    ({ identity }: DeletedFrom) => targets.get(identity.path)?.id as number,
    ({ identity }: DeletedFrom) => identity.partition,
    ({ identity }: DeletedFrom) => identity.sequence,
  ]
  const rows = await selectFrom(files, { fields, matchBy: 'id', filter: plan.filter, tags, position: true }, staging)
  const names = [...numbered('v', fields), 'file', 'part', 'sequence', 'pos']
  const wanted = numbered('r.v', plan.fields).join(', ') || 'true'
  return `SELECT ${wanted} FROM (${rows}) AS r(${names.join(', ')}) ${joins.join(' ')}`
}

async function deletedPositions(
  files: DeletesOf<'positions'>[],
  targets: Targets,
  staging: Staging,
): Promise<string[]> {
  if (files.length === 0) return []
  const tags = [(file: Deletes) => file.sequence]
  const deletes = await selectFrom(
    files,
    { fields: [POSITION_DELETE.path, POSITION_DELETE.position], matchBy: 'id', tags },
    staging,
  )
  const rows = [...targets.values()].map(({ path, id, sequence }) => [Buffer.from(path), id, BigInt(sequence)])
  const table = await staging.load([{ kind: 'text' }, { kind: 'int4' }, { kind: 'int8' }], [rows])
  const path = `regexp_replace(d.path, '${ORIGIN.source}', '')`
  const join = `JOIN ${table} AS t(path, file, sequence) ON t.path = ${path} AND t.sequence <= d.sequence`
  return [`SELECT t.file, d.pos FROM (${deletes}) AS d(path, pos, sequence) ${join}`]
}

async function vectorPositions(vectors: DeletesOf<'vector'>[], targets: Targets, staging: Staging): Promise<string[]> {
  if (vectors.length === 0) return []
  const fetch = (vector: DeletesOf<'vector'>): Promise<Buffer> =>
    staging.files.storageOf(vector).read(vector.location, vector)
  const blobs = await mapConcurrently(vectors, fetch, staging.signal)
  function* rows(): Generator<StoredValue[][]> {
    for (const [i, vector] of vectors.entries()) {
      const id = targets.get(vector.path ?? '')?.id ?? null
      for (const positions of readDeletionVector(blobs[i] as Buffer, vector.location)) {
        yield positions.map((position) => [id, BigInt(position)])
      }
    }
  }
  return [`SELECT * FROM ${await staging.load([{ kind: 'int4' }, { kind: 'int8' }], rows())}`]
}

const innerKey = ({ type }: Field): Field | undefined => (type.kind === 'struct' ? type.fields[0] : undefined)

function idPath(key: Field): string {
  const inner = innerKey(key)
  return inner ? `${key.id}.${idPath(inner)}` : `${key.id}`
}

function keyValue(sql: string, key: Field): string {
  const inner = innerKey(key)
  return inner ? keyValue(`struct_extract_at(${sql}, 1)`, inner) : sql
}

/** A row goes if a later commit deleted its key. Only the last such commit is kept, so a key matches once. */
async function equalityJoin(
  files: readonly [DeletesOf<'equality'>, ...DeletesOf<'equality'>[]],
  columns: readonly string[],
  alias: string,
  staging: Staging,
): Promise<string> {
  const [{ keys, partition }] = files
  const tags = [(file: Deletes) => file.partition ?? 0, (file: Deletes) => file.sequence]
  const deletes = await selectFrom(files, { fields: keys, matchBy: 'id', tags }, staging)
  const names = `${numbered('k', keys).join(', ')}, part, sequence`
  const values = keys.map((key, i) => keyValue(`k${i}`, key))
  const latest = `SELECT ${values.join(', ')}, part, max(sequence) FROM (${deletes}) AS d(${names}) GROUP BY ALL`
  const conditions = [
    ...keys.map((key, i) => `${alias}.k${i} IS NOT DISTINCT FROM ${keyValue(columns[i] as string, key)}`),
    ...(partition === undefined ? [] : [`${alias}.part = r.part`]),
    `${alias}.sequence > r.sequence`,
  ]
  return `ANTI JOIN (${latest}) AS ${alias}(${names}) ON ${conditions.join(' AND ')}`
}
