import { type SqlError, toSqlError } from '../../../common/errors/index.js'
import type { ViewMetadata } from '../../iceberg/index.js'
import { Sections } from '../../metastore/index.js'
import { mapConcurrently } from '../../storage/index.js'
import { distinctNames, TableColumns, type TableDefinition, type TableName } from '../../table/index.js'
import type { CatalogView, Listing } from '../catalog.js'
import type { Identifier, Namespace, RestClient } from './client.js'
import { CatalogError } from './transport.js'
import { type FindRelation, translateView } from './views/translate.js'

/** A table or view, under the name that clients know and the one that its catalog does. */
export type RestRelation = Readonly<{ kind: 'table' | 'view'; name: TableName; identifier: Identifier }>

export type LoadedRelation = Readonly<{ relation: RestRelation }> &
  (
    | Readonly<{ kind: 'table'; definition: TableDefinition }>
    | Readonly<{ kind: 'view'; view: ViewMetadata }>
    | Readonly<{ kind: 'unreadable'; error: SqlError }>
  )

/** A namespace may be closed to us, or dropped between two calls. Catalogs without nesting refuse to look inside one. */
const PASSED_OVER = [400, 403, 404, 406]

const orNone = <Item>(items: Promise<Item[]>): Promise<Item[]> =>
  items.catch((error) =>
    error instanceof CatalogError && PASSED_OVER.includes(error.status ?? 0) ? [] : Promise.reject(error),
  )

/** Each namespace, at any depth, is a schema whose name has its levels joined by dots. */
export async function findRelations(
  client: RestClient,
  schemaPrefix: string,
): Promise<{ schemas: Map<string, Namespace>; relations: RestRelation[] }> {
  const namespaces = await allNamespaces(client)
  const names = distinctNames(
    namespaces.map((levels) => schemaPrefix + levels.join('.')),
    ['information_schema', 'pg_catalog'],
  )
  const schemas = new Map(names.map((name, i) => [name, namespaces[i] as Namespace]))
  const relations = await mapConcurrently([...schemas], async ([schema, namespace]) => {
    const [tables, views] = await Promise.all([
      orNone(client.listTables(namespace)),
      orNone(client.listViews(namespace)),
    ])
    const own = [...new Set([...tables, ...views])].sort()
    const isView = new Set(views)
    return distinctNames(own).map((name, i): RestRelation => {
      const identifier = { namespace, name: own[i] as string }
      return { kind: isView.has(identifier.name) ? 'view' : 'table', name: { schema, name }, identifier }
    })
  })
  return { schemas, relations: relations.flat() }
}

async function allNamespaces(client: RestClient): Promise<Namespace[]> {
  const found = new Map<string, Namespace>()
  for (let level = await client.listNamespaces([]); level.length > 0; ) {
    // Some catalogs ignore the parent, and answer with the top level again.
    const fresh = level.filter((namespace) => !found.has(JSON.stringify(namespace)))
    for (const namespace of fresh) found.set(JSON.stringify(namespace), namespace)
    level = (await mapConcurrently(fresh, (parent) => orNone(client.listNamespaces(parent)))).flat()
  }
  return [...found.keys()].sort().map((key) => found.get(key) as Namespace)
}

export function listingOfRelations(
  catalog: string,
  schemas: readonly string[],
  all: readonly LoadedRelation[],
): Listing {
  const find = finderIn(all)
  const schemaOf = (namespace: Namespace): string | undefined =>
    all.find(({ relation }) => relation.identifier.namespace.join('\0') === namespace.join('\0'))?.relation.name.schema
  const tables: TableDefinition[] = []
  const views: CatalogView[] = []
  const unreadable: Listing['unreadable'][number][] = []
  for (const loaded of all) {
    const { name } = loaded.relation
    switch (loaded.kind) {
      case 'table':
        tables.push(loaded.definition)
        break
      case 'view':
        try {
          const defaultSchema = schemaOf(loaded.view.defaultNamespace)
          views.push({ ...translateView(name, loaded.view, catalog, find), defaultSchema })
        } catch (error) {
          unreadable.push({ ...name, error: toSqlError(error) })
        }
        break
      case 'unreadable':
        unreadable.push({ ...name, error: loaded.error })
    }
  }
  return { schemas, tables, views, unreadable, sections: Sections.EMPTY }
}

/** Spark and Trino pay no heed to case. */
function finderIn(all: readonly LoadedRelation[]): FindRelation {
  const pathKey = (path: readonly string[]): string => path.join('\0').toLowerCase()
  const byPath = new Map<string, LoadedRelation | undefined>()
  for (const loaded of all) {
    const key = pathKey([...loaded.relation.identifier.namespace, loaded.relation.identifier.name])
    byPath.set(key, byPath.has(key) ? undefined : loaded)
  }
  return (path) => {
    const loaded = byPath.get(pathKey(path))
    if (!loaded || loaded.kind === 'unreadable') return undefined
    const { columns } = loaded.kind === 'view' ? new TableColumns(loaded.view.fields) : loaded.definition
    return { ...loaded.relation.name, columns }
  }
}
