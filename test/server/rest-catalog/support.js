import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { parse, stringify } from 'lossless-json'
import { startTestGateway } from '../../support/gateway.js'

export const SCHEMA = {
  type: 'struct',
  fields: [
    { id: 7, name: 'id', required: true, type: 'long' },
    { id: 9, name: 'note', required: false, type: 'string' },
  ],
}

const exactNumber = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text))

/** Plain HTTP. A request is written as `METHOD path`, and a failure's `outcome` as its status and type. */
export function catalogAt(httpUrl, headers = {}) {
  return async (request, body) => {
    const [method, path] = request.split(' ')
    const isForm = body instanceof URLSearchParams
    const response = await fetch(`${httpUrl}iceberg/v1/${path}`, {
      method,
      headers: { ...(body && !isForm && { 'content-type': 'application/json' }), ...headers },
      body: isForm || typeof body === 'string' ? body : body && stringify(body),
    })
    const text = await response.text()
    const reply = text.startsWith('{') ? parse(text, null, exactNumber) : {}
    const outcome = [response.status, reply.error?.type ?? reply.error].filter(Boolean).join(' ')
    return { ...reply, outcome }
  }
}

export function emptyFolder(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-')))
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** A gateway over an empty warehouse, unless one is given. `sql` gives the rows of the last statement. */
export async function startCatalog(t, { password, ...options } = {}) {
  const gateway = await startTestGateway(t, { warehouse: options.warehouse ?? emptyFolder(t), ...options })
  const client = await gateway.connect({ password })
  const sql = async (text) => [await client.query({ text, rowMode: 'array' })].flat().at(-1).rows
  return { ...gateway, sql, rest: catalogAt(gateway.httpUrl) }
}

export function viewVersion(sql, dialect, namespace = ['public']) {
  return {
    'version-id': 1,
    'timestamp-ms': Date.now(),
    'schema-id': 0,
    summary: {},
    representations: [{ type: 'sql', sql, dialect }],
    'default-namespace': namespace,
  }
}

/** The commit that puts a snapshot with this manifest list at the head of main. */
export function appending(metadata, manifestList, id = 9223372036854775807n) {
  const parent = metadata['current-snapshot-id']
  const snapshot = {
    'snapshot-id': id,
    'parent-snapshot-id': parent,
    'sequence-number': metadata['last-sequence-number'] + 1,
    'timestamp-ms': Date.now(),
    'manifest-list': manifestList,
    summary: { operation: 'append' },
  }
  return {
    requirements: [{ type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': parent ?? null }],
    updates: [
      { action: 'add-snapshot', snapshot },
      { action: 'set-snapshot-ref', 'ref-name': 'main', type: 'branch', 'snapshot-id': id },
    ],
  }
}

export const updating = (...updates) => ({ requirements: [], updates })
