// A namespace is the schema whose name has its levels joined by dots.

import { z } from 'zod'
import type { Identifier, Listing, Namespace } from '../../lake/catalog/index.js'
import { VIEWS } from '../../lake/metastore/index.js'
import { distinctNames, isSameTable, SYSTEM_SCHEMA, type TableName } from '../../lake/table/index.js'
import { isReservedSchema, levelsOf, TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import type { CatalogRequest } from './call.js'
import { badRequest, RestError } from './errors.js'

export const SEPARATOR = '\x1f'

export const NAMESPACE = z.array(z.string())
export const IDENTIFIER = z.object({ namespace: NAMESPACE, name: z.string() })

export const dotted = ({ schema, name }: TableName): string => `${schema}.${name}`

export const nameOf = ({ namespace, name }: Identifier): TableName => ({ schema: namespace.join('.'), name })

export const startsWith = (namespace: Namespace, parent: Namespace): boolean =>
  parent.every((level, i) => namespace[i] === level)

export function namespacesOf(listing: Listing): Namespace[] {
  return listing.schemas
    .filter((schema) => !isReservedSchema(schema) && schema !== TEMPORARY_SCHEMA && schema !== SYSTEM_SCHEMA)
    .map((schema) => levelsOf(listing, schema))
}

export const hasSchema = ({ inventory }: CatalogRequest, namespace: Namespace): boolean =>
  namespacesOf(inventory.listing).some((one) => one.length === namespace.length && startsWith(one, namespace))

export const noSuchNamespace = (namespace: Namespace): RestError =>
  new RestError('NoSuchNamespace', `Namespace does not exist: ${namespace.join('.')}`)

export function schemaOf(call: CatalogRequest, namespace: Namespace): string {
  if (!hasSchema(call, namespace)) throw noSuchNamespace(namespace)
  return namespace.join('.')
}

/** SQL would cut a long name short, and the object would not be found under the name that it was given. */
export function checkName(name: string): void {
  if (distinctNames([name])[0] === name && !/\p{Surrogate}/u.test(name)) return
  throw badRequest(`A name must have from 1 to 63 bytes of text: ${JSON.stringify(name)}`)
}

/** What has the name. A table hides a view. */
export function kindOf(listing: Listing, name: TableName): 'Table' | 'View' | undefined {
  if ([...listing.tables, ...listing.unreadable].some((one) => isSameTable(one, name))) return 'Table'
  return VIEWS.has(listing, name) ? 'View' : undefined
}

/** The name for a new table or view. */
export function freeName(call: CatalogRequest, identifier: Identifier, kind: 'Table' | 'View'): TableName {
  const name = { schema: schemaOf(call, identifier.namespace), name: identifier.name }
  checkName(name.name)
  const holder = kindOf(call.inventory.listing, name)
  if (!holder) return name
  throw new RestError(
    'AlreadyExists',
    `${holder}${holder === kind ? '' : ' with same name'} already exists: ${dotted(name)}`,
  )
}
