// As much of S3 as Lakewire uses, in memory, addressed by path. It checks the access key, but not the signature.
import { createHash, randomUUID } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { serve } from './http.js'

export const CREDENTIALS = { accessKeyId: 'test-key', secretAccessKey: 'test-secret' }
const MAX_SKEW_MS = 900_000

const tag = (name, ...contents) => `<${name}>${contents.join('')}</${name}>`
const failure = (status, code) => ({ status, body: tag('Error', tag('Code', code), tag('Message', code)) })
const encode = (key) => encodeURIComponent(key).replaceAll('%20', '+')

export async function startS3({ pageSize = 1000 } = {}) {
  const store = new Store(pageSize)
  const { url, close } = await serve((request, body, response) => {
    const reply = store.answer(request, body)
    response.writeHead(reply.status ?? 200, { 'content-length': Buffer.byteLength(reply.body ?? ''), ...reply.headers })
    response.end(reply.body)
  })
  return Object.assign(store, { url, close, settings: { endpoint: url, credentials: CREDENTIALS } })
}

class Store {
  /** By `bucket/key`. */
  objects = new Map()
  uploads = new Map()
  accessKeys = [CREDENTIALS.accessKeyId]
  expiredKeys = []
  /** How far its clock is ahead. */
  skewMs = 0
  honoursIfNoneMatch = true

  constructor(pageSize) {
    this.pageSize = pageSize
  }

  put(name, bytes) {
    this.objects.set(name, { bytes, etag: `"${createHash('md5').update(bytes).digest('hex')}"`, time: new Date() })
  }

  putFolder(prefix, folder) {
    for (const name of fs.readdirSync(folder, { recursive: true })) {
      const file = path.join(folder, name)
      if (fs.statSync(file).isFile()) this.put(`${prefix}/${name}`, fs.readFileSync(file))
    }
  }

  answer({ method, url, headers }, body) {
    const key = /Credential=([^/]+)/.exec(headers.authorization)?.[1]
    if (this.expiredKeys.includes(key)) return failure(400, 'ExpiredToken')
    if (!this.accessKeys.includes(key)) return failure(403, 'InvalidAccessKeyId')
    const now = new Date(Date.now() + this.skewMs)
    const signedAt = Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'))
    if (Math.abs(now - signedAt) > MAX_SKEW_MS) {
      return { ...failure(403, 'RequestTimeTooSkewed'), headers: { date: now.toUTCString() } }
    }
    const [target, search] = url.split('?')
    const name = decodeURIComponent(target.slice(1))
    const query = new URLSearchParams(search)
    if (query.has('list-type')) return this.#list(name.replace(/\/?$/, '/'), query)
    if (query.has('uploads')) return this.#beginUpload()
    if (query.has('uploadId')) return this.#continueUpload(method, name, query, headers, body)
    if (method === 'PUT') return this.#write(name, headers, body)
    if (method !== 'DELETE') return this.#read(name, headers)
    this.objects.delete(name)
    return { status: 204 }
  }

  #read(name, headers) {
    const { bytes, etag } = this.objects.get(name) ?? {}
    if (!bytes) return failure(404, 'NoSuchKey')
    if ((headers['if-match'] ?? etag) !== etag) return failure(412, 'PreconditionFailed')
    if (!headers.range) return { headers: { etag }, body: bytes }
    const [first, last] = headers.range.match(/\d+/g).map(Number)
    if (first >= bytes.length) return failure(416, 'InvalidRange')
    const body = bytes.subarray(first, last + 1)
    const range = `bytes ${first}-${first + body.length - 1}/${bytes.length}`
    return { status: 206, headers: { etag, 'content-range': range }, body }
  }

  #write(name, headers, bytes) {
    const isConditional = this.honoursIfNoneMatch && headers['if-none-match']
    if (isConditional && this.objects.has(name)) return failure(412, 'PreconditionFailed')
    this.put(name, bytes)
    return {}
  }

  #beginUpload() {
    const id = randomUUID()
    this.uploads.set(id, [])
    return { body: tag('InitiateMultipartUploadResult', tag('UploadId', id)) }
  }

  #continueUpload(method, name, query, headers, body) {
    const id = query.get('uploadId')
    const parts = this.uploads.get(id)
    if (!parts) return failure(404, 'NoSuchUpload')
    if (method === 'PUT') {
      parts[query.get('partNumber') - 1] = body
      return { headers: { etag: '"part"' } }
    }
    const refusal = method === 'POST' && this.#write(name, headers, Buffer.concat(parts))
    if (refusal.status) return refusal
    this.uploads.delete(id)
    return { body: tag('CompleteMultipartUploadResult') }
  }

  #list(bucket, query) {
    const prefix = query.get('prefix') ?? ''
    const keys = [...this.objects.keys()].filter((name) => name.startsWith(bucket + prefix))
    const folderOf = (key) => query.has('delimiter') && key.slice(0, key.indexOf('/', prefix.length) + 1)
    const names = [...new Set(keys.map((name) => name.slice(bucket.length)).map((key) => folderOf(key) || key))].sort()
    const start = Number(query.get('continuation-token'))
    const end = start + this.pageSize
    const items = names.slice(start, end).map((key) => {
      if (folderOf(key)) return tag('CommonPrefixes', tag('Prefix', encode(key)))
      const { bytes, etag, time } = this.objects.get(bucket + key)
      const attributes = [tag('Size', bytes.length), tag('ETag', etag), tag('LastModified', time.toISOString())]
      return tag('Contents', tag('Key', encode(key)), ...attributes)
    })
    const paging =
      tag('IsTruncated', end < names.length) + (end < names.length ? tag('NextContinuationToken', end) : '')
    return { body: tag('ListBucketResult', tag('EncodingType', 'url'), paging, ...items) }
  }
}
