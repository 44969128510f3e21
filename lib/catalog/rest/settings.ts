import type { S3Settings } from '../../table/index.js'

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

/** What Iceberg's properties say of S3, on top of other settings. */
export function withS3Properties(settings: S3Settings, properties: Properties): S3Settings {
  const { 's3.access-key-id': accessKeyId, 's3.secret-access-key': secretAccessKey } = properties
  const sessionToken = properties['s3.session-token']
  const pathStyle = properties['s3.path-style-access']
  return {
    ...settings,
    endpoint: properties['s3.endpoint'] ?? settings.endpoint,
    region: properties['s3.region'] ?? properties['client.region'] ?? settings.region,
    pathStyle: pathStyle === undefined ? settings.pathStyle : pathStyle.toLowerCase() === 'true',
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : settings.credentials,
  }
}
