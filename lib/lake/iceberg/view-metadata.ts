import { z } from 'zod'
import type { Field } from '../table/index.js'
import { checked, schema } from './metadata.js'
import { fieldsOf } from './schema.js'

const viewFile = z.object({
  'current-version-id': z.number(),
  versions: z.array(
    z.object({
      'version-id': z.number(),
      'schema-id': z.number(),
      'default-catalog': z.string().nullish(),
      'default-namespace': z.array(z.string()),
      representations: z.array(z.object({ sql: z.string().optional(), dialect: z.string().optional() })),
    }),
  ),
  schemas: z.array(schema),
  properties: z.record(z.string(), z.string()).nullish(),
})

/** The current version of an Iceberg view. */
export type ViewMetadata = Readonly<{
  /** The query, by dialect in lower case. */
  texts: ReadonlyMap<string, string>
  defaultCatalog: string | undefined
  defaultNamespace: readonly string[]
  fields: readonly Field[]
  properties: Readonly<Record<string, string>>
}>

export function viewMetadataOf(json: unknown): ViewMetadata {
  const view = checked(viewFile, json)
  const version = view.versions.find((one) => one['version-id'] === view['current-version-id'])
  const current = view.schemas.find((one) => one['schema-id'] === version?.['schema-id'])
  if (!version || !current) throw new Error('it lacks its current version or schema')
  return {
    texts: new Map(
      version.representations.flatMap(({ sql, dialect }) => (sql && dialect ? [[dialect.toLowerCase(), sql]] : [])),
    ),
    defaultCatalog: version['default-catalog'] ?? undefined,
    defaultNamespace: version['default-namespace'],
    fields: fieldsOf({ schemas: [current] }, current),
    properties: view.properties ?? {},
  }
}
