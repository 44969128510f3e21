import { grantFor } from '../../storage/index.js'
import type { S3Settings, VendedCredentials } from '../../table/index.js'

/** One Iceberg REST catalog. It takes a `token`, or `oauth2`, or neither. */
export type RestCatalogSettings = Readonly<{
  uri: string
  /** Which of the service's warehouses to use. */
  warehouse?: string
  /** The part of the path after `/v1/`, unless the service gives one. */
  prefix?: string
  /** Goes before the name of each of its schemas. */
  schemaPrefix?: string
  token?: string
  oauth2?: Readonly<{ clientId: string; clientSecret: string; scope?: string; tokenUri?: string }>
  headers?: Readonly<Record<string, string>>
  timeoutMs?: number
}>

export type Properties = Readonly<Record<string, string>>

/** What a catalog says of a table's files: of all of them, and of those whose locations have a prefix. */
export type FileAccess = Readonly<{
  properties: Properties
  scoped: readonly Readonly<{ prefix: string; properties: Properties }>[]
}>

/** Where the catalog says that the store of the table at `root` is, on top of other settings. */
export function withStore(settings: S3Settings, access: FileAccess, root: string): S3Settings {
  const properties = { ...access.properties, ...grantFor(root, access.scoped)?.properties }
  const pathStyle = properties['s3.path-style-access']
  return {
    ...settings,
    endpoint: properties['s3.endpoint'] ?? settings.endpoint,
    region: properties['s3.region'] ?? properties['client.region'] ?? settings.region,
    pathStyle: pathStyle === undefined ? settings.pathStyle : pathStyle.toLowerCase() === 'true',
  }
}

/** A file that no prefix fits, as one under `write.data.path` may be, is tried with the credentials of the table's folder. */
export function grantsIn({ properties, scoped }: FileAccess, root: string): VendedCredentials[] {
  const forOthers = { prefix: '', properties: { ...properties, ...grantFor(root, scoped)?.properties } }
  return [...scoped, forOthers].flatMap(({ prefix, properties: given }) => {
    const { 's3.access-key-id': accessKeyId, 's3.secret-access-key': secretAccessKey } = given
    if (!accessKeyId || !secretAccessKey) return []
    return { prefix, credentials: { accessKeyId, secretAccessKey, sessionToken: given['s3.session-token'] } }
  })
}
