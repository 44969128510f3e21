import { z } from 'zod'
import { SQLSTATE } from '../../common/errors/index.js'
import type { Listing, Namespace, Properties } from '../../lake/catalog/index.js'
import { SCHEMAS } from '../../lake/metastore/index.js'
import type { InternalTransaction } from '../../session/connection/index.js'
import { persistNamespace } from '../../session/ddl/index.js'
import { readJson } from './body.js'
import { type CatalogHandler, type CatalogRequest, transact } from './call.js'
import { badRequest, RestError } from './errors.js'
import { outsideTables } from './locations.js'
import { PROPERTIES } from './models.js'
import {
  checkName,
  hasSchema,
  NAMESPACE,
  namespacesOf,
  noSuchNamespace,
  SEPARATOR,
  schemaOf,
  startsWith,
} from './names.js'
import { pageOf } from './paging.js'

const CREATION = z.object({ namespace: NAMESPACE.min(1), properties: PROPERTIES.nullish() })
const CHANGE = z.object({ removals: z.array(z.string()).nullish(), updates: PROPERTIES.nullish() })

function childrenOf({ inventory }: CatalogRequest, parent: Namespace): string[] {
  return namespacesOf(inventory.listing).flatMap((one) => (startsWith(one, parent) ? (one[parent.length] ?? []) : []))
}

/** A namespace with others in it need not have a schema of its own. */
const exists = (call: CatalogRequest, namespace: Namespace): boolean =>
  hasSchema(call, namespace) || childrenOf(call, namespace).length > 0

function propertiesOf(listing: Listing, schema: string): Properties {
  const { comment, properties } = SCHEMAS.get(listing, schema) ?? {}
  return { ...properties, ...(comment && { comment }) }
}

function store({ catalog }: InternalTransaction, levels: Namespace, properties: Properties): Promise<void> {
  if (properties.comment?.includes('\0')) throw badRequest('A comment cannot contain the character U+0000')
  return persistNamespace(catalog, levels, properties)
}

export const listNamespaces: CatalogHandler = async (call) => {
  const parent = call.query.get('parent')?.split(SEPARATOR).filter(Boolean) ?? []
  if (!exists(call, parent)) throw noSuchNamespace(parent)
  const { names, next } = pageOf(childrenOf(call, parent), call.query)
  return { namespaces: names.map((name) => [...parent, name]), 'next-page-token': next }
}

export const loadNamespace: CatalogHandler = async (call) => {
  const { namespace, inventory } = call
  if (!exists(call, namespace)) throw noSuchNamespace(namespace)
  return {
    namespace,
    properties: hasSchema(call, namespace) ? propertiesOf(inventory.listing, namespace.join('.')) : {},
  }
}

export const createNamespace: CatalogHandler = async (call) => {
  const { namespace, properties } = await readJson(call.request, CREATION)
  const schema = namespace.join('.')
  for (const name of [...namespace, schema]) checkName(name)
  if (schema.includes(SEPARATOR)) throw badRequest('A namespace cannot contain the character U+001F')
  if (call.inventory.listing.schemas.includes(schema)) {
    throw new RestError('AlreadyExists', `Namespace already exists: ${schema}`)
  }
  if (properties?.location) await outsideTables(call, properties.location)
  await transact(call, async (transaction) => {
    await transaction.define({ kind: 'create-schema', schema })
    await store(transaction, namespace, properties ?? {})
  })
  return { namespace, properties: properties ?? {} }
}

export const dropNamespace: CatalogHandler = async (call) => {
  const { namespace } = call
  const notEmpty = new RestError('NamespaceNotEmpty', `Namespace ${namespace.join('.')} is not empty`)
  if (childrenOf(call, namespace).length > 0) throw notEmpty
  const schema = schemaOf(call, namespace)
  await transact(call, (transaction) => transaction.define({ kind: 'drop-schema', schema })).catch((error) => {
    throw error.code === SQLSTATE.dependent_objects_still_exist ? notEmpty : error
  })
  return undefined
}

export const changeNamespace: CatalogHandler = async (call) => {
  const change = await readJson(call.request, CHANGE)
  const [removals, updates] = [[...new Set(change.removals)], change.updates ?? {}]
  const schema = schemaOf(call, call.namespace)
  const both = removals.find((key) => Object.hasOwn(updates, key))
  if (both !== undefined) throw new RestError('UnprocessableEntity', `Cannot both set and remove property: ${both}`)
  if (updates.location) await outsideTables(call, updates.location)
  let before: Properties = {}
  await transact(call, async (transaction) => {
    await transaction.inPlaceOf({ kind: 'alter-schema', schema }, async () => {
      before = propertiesOf(await transaction.catalog.list(), schema)
      const kept = Object.entries(before).filter(([key]) => !removals.includes(key))
      await store(transaction, call.namespace, { ...Object.fromEntries(kept), ...updates })
    })
  })
  return {
    updated: Object.keys(updates),
    removed: removals.filter((key) => Object.hasOwn(before, key)),
    missing: removals.filter((key) => !Object.hasOwn(before, key)),
  }
}
