import http from 'node:http'
import https from 'node:https'
import type * as Sdk from '@aws-sdk/client-s3'
import { LRUCache } from 'lru-cache'
import type { S3Settings } from '../../table/index.js'

export type S3Connection = Readonly<{ sdk: typeof Sdk; client: Sdk.S3Client }>

// Vended credentials make many short-lived clients, which share their sockets.
const agents = { httpAgent: new http.Agent({ keepAlive: true }), httpsAgent: new https.Agent({ keepAlive: true }) }
const connections = new LRUCache<string, Promise<S3Connection>>({ max: 64 })

export function connectionFor(settings: S3Settings): Promise<S3Connection> {
  const key = JSON.stringify(settings)
  const connection = connections.get(key) ?? connect(settings)
  connections.set(key, connection)
  return connection
}

async function connect({ endpoint, region, pathStyle, credentials }: S3Settings): Promise<S3Connection> {
  // The warning is about later versions of the SDK, which package.json rules out.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true'
  const sdk = await import('@aws-sdk/client-s3')
  const { AWS_REGION, AWS_DEFAULT_REGION, AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env
  const client = new sdk.S3Client({
    endpoint,
    // S3 names a bucket's region when it is asked in another.
    region: region || AWS_REGION || AWS_DEFAULT_REGION || 'us-east-1',
    followRegionRedirects: true,
    forcePathStyle: pathStyle ?? Boolean(endpoint || AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL),
    credentials: credentials && { ...credentials },
    // The SDK's own retries end with the headers, and so miss a body that breaks off.
    maxAttempts: 1,
    // Many compatible stores reject the checksums that it would add.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: agents,
  })
  return { sdk, client }
}
