import type { Readable } from 'node:stream'
import type { ListObjectsV2CommandOutput } from '@aws-sdk/client-s3'
import { SqlError } from '../../../common/errors/index.js'
import type { S3Settings } from '../../table/index.js'
import {
  type ByteRange,
  changedFile,
  type FileInfo,
  type FolderEntry,
  type StorageReadOptions,
  type StoredFile,
} from '../storage.js'
import { request, statusOf } from './request.js'

export const unlessMissing = (error: unknown): undefined => {
  if (statusOf(error) !== 404) throw error
}

type ListingPage = Readonly<{ prefix: string; reply: ListObjectsV2CommandOutput }>

const keyIn = ({ reply }: ListingPage, key = ''): string =>
  reply.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key

/** A folder is there as long as some key begins with it. A bucket is there even when it is empty. */
export async function list(settings: S3Settings, folder: string): Promise<FolderEntry[] | undefined> {
  const entries: FolderEntry[] = []
  let isBucket = false
  for await (const page of pagesOf(settings, folder, '/')) {
    const nameOf = (key?: string): string => keyIn(page, key).slice(page.prefix.length)
    for (const { Prefix } of page.reply.CommonPrefixes ?? []) {
      entries.push({ name: nameOf(Prefix).slice(0, -1), isFolder: true })
    }
    for (const { Key, Size = 0, ETag } of page.reply.Contents ?? []) {
      entries.push({ name: nameOf(Key), isFolder: false, info: ETag ? { bytes: Size, version: ETag } : undefined })
    }
    isBucket = page.prefix === ''
  }
  if (entries.length === 0 && !isBucket) return undefined
  // The nameless entry is the marker that some tools leave for a folder.
  return entries.filter(({ name }) => name !== '').sort((a, b) => (a.name < b.name ? -1 : 1))
}

/** With the markers of folders, whose locations end in a slash. */
export async function walk(settings: S3Settings, folder: string): Promise<StoredFile[]> {
  const files: StoredFile[] = []
  for await (const page of pagesOf(settings, folder)) {
    for (const { Key, Size = 0, LastModified = new Date() } of page.reply.Contents ?? []) {
      const location = `${folder}/${keyIn(page, Key).slice(page.prefix.length)}`
      files.push({ location, bytes: Size, modifiedMs: LastModified.getTime() })
    }
  }
  return files
}

async function* pagesOf(settings: S3Settings, location: string, Delimiter?: string): AsyncGenerator<ListingPage> {
  let ContinuationToken: string | undefined
  do {
    const page = await request(
      settings,
      { action: 'list folder', location },
      async ({ sdk, client, object, options }) => {
        const prefix = object.Key && `${object.Key}/`
        const query = { Bucket: object.Bucket, Prefix: prefix, Delimiter, ContinuationToken }
        const reply = await client.send(new sdk.ListObjectsV2Command({ ...query, EncodingType: 'url' }), options)
        // Taking such a page for the last would silently leave out files.
        if (reply.IsTruncated !== false && !reply.NextContinuationToken) throw new Error('the listing is incomplete')
        return { prefix, reply }
      },
    )
    yield page
    ContinuationToken = page.reply.IsTruncated === false ? undefined : page.reply.NextContinuationToken
  } while (ContinuationToken)
}

export function stat(settings: S3Settings, location: string, signal?: AbortSignal): Promise<FileInfo | undefined> {
  return request(settings, { action: 'stat file', location, signal }, async ({ sdk, client, object, options }) => {
    const head = await client.send(new sdk.HeadObjectCommand(object), options).catch(unlessMissing)
    return head && { bytes: head.ContentLength ?? 0, version: head.ETag ?? '' }
  })
}

export async function read(
  settings: S3Settings,
  location: string,
  range?: ByteRange,
  { version, signal }: StorageReadOptions = {},
): Promise<Buffer> {
  if (range?.length === 0) return Buffer.alloc(0)
  const span = range && `${range.offset}-${range.offset + range.length - 1}`
  return request(settings, { action: 'read file', location, signal }, async (attempt) => {
    const { sdk, client, object, options, progress } = attempt
    const command = new sdk.GetObjectCommand({
      ...object,
      Range: span && `bytes=${span}`,
      IfMatch: version || undefined,
    })
    const reply = await client.send(command, options)
    const body = reply.Body as Readable
    try {
      // Not every store heeds If-Match.
      if (version && reply.ETag && unquoted(reply.ETag) !== unquoted(version)) throw changedFile(location)
      const given = reply.ContentRange ?? `bytes 0-${(reply.ContentLength ?? 0) - 1}/`
      if (span && !given.startsWith(`bytes ${span}/`)) {
        throw new SqlError('io_error', `could not read file "${location}": asked for bytes ${span} and got ${given}`)
      }
      return await collect(body, range?.length ?? reply.ContentLength, progress)
    } finally {
      body.destroy()
    }
  })
}

const unquoted = (tag: string): string => tag.replaceAll('"', '')

/** The result has memory of its own, since decoders read from the start of a Buffer's ArrayBuffer. */
async function collect(body: Readable, expected: number | undefined, progress: () => void): Promise<Buffer> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of body) {
    chunks.push(chunk)
    length += chunk.length
    progress()
  }
  if (length !== (expected ?? length)) throw new Error('the reply was cut short')
  const bytes = Buffer.allocUnsafeSlow(length)
  chunks.reduce((offset, chunk) => offset + chunk.copy(bytes, offset), 0)
  return bytes
}
