import { randomUUID } from 'node:crypto'
import { SqlError } from '../../common/errors/index.js'
import { isRemote } from './location.js'
import type { Storage } from './storage.js'

/** By endpoint and bucket. Only a probe that has passed, or is under way, is kept. */
const probes = new Map<string, Promise<void>>()

/** A store that ignores If-None-Match lets two commits take one name, and loses the first in silence. */
export async function checkConditionalWrites(storage: Storage, location: string): Promise<void> {
  if (!isRemote(location)) return
  const key = JSON.stringify([storage.settings?.s3?.endpoint, location.split('/')[2]])
  const passed = probes.get(key) ?? probe(storage, location)
  probes.set(key, passed)
  try {
    await passed
  } catch (error) {
    probes.delete(key)
    throw error
  }
}

/** It writes beside the file, since credentials may reach no further than a table's folder. */
async function probe(storage: Storage, location: string): Promise<void> {
  const file = `${location.slice(0, location.lastIndexOf('/'))}/_lakewire.probe-${randomUUID()}`
  try {
    await storage.create(file, Buffer.from('first'))
    if (!(await storage.create(file, Buffer.from('second')))) return
  } finally {
    await storage.remove(file).catch(() => undefined)
  }
  throw new SqlError('feature_not_supported', `cannot commit "${location}": the store ignores If-None-Match`, {
    detail: 'Concurrent commits would overwrite each other.',
    hint: 'Use a store that has conditional writes, or keep the tables in a REST catalog.',
  })
}
