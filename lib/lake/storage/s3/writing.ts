import pLimit from 'p-limit'
import type { S3Settings } from '../../table/index.js'
import { mapConcurrently } from '../concurrency.js'
import type { ByteRange } from '../storage.js'
import { read, stat, unlessMissing } from './reading.js'
import { type RequestAttempt, request, statusOf } from './request.js'

const PART_BYTES = 16 * 2 ** 20
const MAX_PARTS = 10_000

/** Each holds a part in memory. */
const uploads = pLimit(4)

/** What to store, which need not all be in memory at once. */
export type UploadSource = Readonly<{ bytes: number; read(range: ByteRange): Promise<Uint8Array> }>

type Upload = Readonly<{ settings: S3Settings; location: string; contents: UploadSource; ifAbsent: boolean }>

/** With `ifAbsent`, returns false if the name is taken. */
export function put(upload: Upload): Promise<boolean> {
  return upload.contents.bytes > PART_BYTES ? putInParts(upload) : putWhole(upload)
}

async function putWhole(upload: Upload): Promise<boolean> {
  const Body = await upload.contents.read({ offset: 0, length: upload.contents.bytes })
  return publish(upload, Body.length, ({ sdk, client, object, options }, IfNoneMatch) =>
    client.send(new sdk.PutObjectCommand({ ...object, Body, IfNoneMatch }), options),
  )
}

async function putInParts(upload: Upload): Promise<boolean> {
  const { settings, location, contents } = upload
  const what = { action: 'write file', location }
  const { UploadId } = await request(settings, what, ({ sdk, client, object, options }) =>
    client.send(new sdk.CreateMultipartUploadCommand(object), options),
  )
  const putPart = async (range: ByteRange, PartNumber: number): Promise<{ ETag?: string; PartNumber: number }> => {
    const Body = await contents.read(range)
    const { ETag } = await request(
      settings,
      { ...what, uploadBytes: Body.length },
      ({ sdk, client, object, options }) =>
        client.send(new sdk.UploadPartCommand({ ...object, UploadId, PartNumber, Body }), options),
    )
    return { ETag, PartNumber }
  }
  let isPublished = false
  try {
    const Parts = await mapConcurrently([...partsOf(contents).entries()], ([i, range]) =>
      uploads(() => putPart(range, i + 1)),
    )
    // Joining the parts can take the store minutes.
    isPublished = await publish(upload, PART_BYTES, ({ sdk, client, object, options }, IfNoneMatch) => {
      const input = { ...object, UploadId, MultipartUpload: { Parts }, IfNoneMatch }
      return client.send(new sdk.CompleteMultipartUploadCommand(input), options)
    })
    return isPublished
  } finally {
    // Parts that are left behind are invisible, and still billed.
    if (!isPublished) {
      await request(settings, what, ({ sdk, client, object, options }) =>
        client.send(new sdk.AbortMultipartUploadCommand({ ...object, UploadId }), options),
      ).catch(() => undefined)
    }
  }
}

function partsOf({ bytes }: UploadSource): ByteRange[] {
  const size = Math.max(PART_BYTES, Math.ceil(bytes / MAX_PARTS))
  return Array.from({ length: Math.ceil(bytes / size) }, (_, i) => ({
    offset: i * size,
    length: Math.min(size, bytes - i * size),
  }))
}

/** An attempt whose reply was lost may have succeeded, and then the next is refused because of our own object. */
async function publish(
  upload: Upload,
  uploadBytes: number,
  send: (attempt: RequestAttempt, ifNoneMatch: string | undefined) => Promise<unknown>,
): Promise<boolean> {
  const { settings, location, ifAbsent } = upload
  const outcome = await request(settings, { action: 'write file', location, uploadBytes }, async (attempt) => {
    try {
      await send(attempt, ifAbsent ? '*' : undefined)
      return 'written'
    } catch (error) {
      const isTaken = statusOf(error) === 412
      if (attempt.number > 1 && (isTaken || (error as Error).name === 'NoSuchUpload')) return 'unknown'
      if (isTaken) return 'taken'
      throw error
    }
  })
  if (outcome !== 'unknown') return outcome === 'written'
  if (await holdsContents(upload)) return true
  return ifAbsent && (await stat(settings, location)) ? false : put(upload)
}

async function holdsContents({ settings, location, contents }: Upload): Promise<boolean> {
  const info = await stat(settings, location)
  if (info?.bytes !== contents.bytes) return false
  for (const range of partsOf(contents)) {
    if (!(await read(settings, location, range, info)).equals(await contents.read(range))) return false
  }
  return true
}

export async function remove(settings: S3Settings, location: string): Promise<void> {
  await request(settings, { action: 'remove file', location }, ({ sdk, client, object, options }) =>
    client.send(new sdk.DeleteObjectCommand(object), options).catch(unlessMissing),
  )
}
