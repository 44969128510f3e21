type StorageCredentials = Readonly<{ accessKeyId: string; secretAccessKey: string; sessionToken?: string }>

/** Credentials for the locations that begin with `prefix`. */
export type VendedCredentials = Readonly<{ prefix: string; credentials: StorageCredentials }>

/** What a catalog has granted for the files of one table, its `subject`, and whom to ask when that expires. */
export type Vended = Readonly<{ issuer: string; subject: string; grants: readonly VendedCredentials[] }>

/** How to reach S3 or a store like it. What is left out comes from the AWS SDK's usual sources. */
export type S3Settings = Readonly<{
  endpoint?: string
  region?: string
  /** Whether the bucket goes in the path rather than the host. The default is to do so when there is an endpoint. */
  pathStyle?: boolean
  credentials?: StorageCredentials
  /** Set by a catalog. It comes before `credentials`. */
  vended?: Vended
  /** How long a request may go without progress. */
  timeoutMs?: number
  /** How often a request is tried. */
  attempts?: number
}>

/** The local copies of remote files. */
export type CacheSettings = Readonly<{ folder?: string; maxBytes?: number }>

/** Plain data, so it can cross threads. It holds secrets, and must never be logged or shown. */
export type StorageSettings = Readonly<{ s3?: S3Settings; cache?: CacheSettings }>
