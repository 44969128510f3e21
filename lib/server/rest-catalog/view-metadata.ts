// The metadata of an Iceberg view, and what the updates of a commit make of it.
import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { LAST_ADDED } from '../../lake/iceberg/index.js'
import { badRequest, RestError } from './errors.js'
import { COMMON_UPDATES, PROPERTIES, SCHEMA } from './models.js'
import { NAMESPACE } from './names.js'
import { checkSchema } from './validate-metadata.js'

const DEFAULT_HISTORY = 10

export const VIEW_VERSION = z.object({
  'version-id': z.int32(),
  'timestamp-ms': z.int(),
  'schema-id': z.int32(),
  summary: PROPERTIES,
  representations: z.array(z.object({ type: z.literal('sql'), sql: z.string(), dialect: z.string().min(1) })).min(1),
  'default-catalog': z.string().nullish(),
  'default-namespace': NAMESPACE,
})

export const VIEW = z.object({
  'view-uuid': z.guid(),
  'format-version': z.literal(1),
  location: z.string(),
  'current-version-id': z.int32(),
  versions: z.array(VIEW_VERSION),
  'version-log': z.array(z.object({ 'version-id': z.int32(), 'timestamp-ms': z.int() })),
  schemas: z.array(SCHEMA),
  properties: PROPERTIES.default({}),
})

export const VIEW_UPDATE = z.discriminatedUnion('action', [
  ...COMMON_UPDATES,
  z.object({ action: z.literal('add-view-version'), 'view-version': VIEW_VERSION }),
  z.object({ action: z.literal('set-current-view-version'), 'view-version-id': z.int32() }),
])

export type ViewJson = z.infer<typeof VIEW>
export type ViewUpdate = z.infer<typeof VIEW_UPDATE>
type ViewVersion = z.infer<typeof VIEW_VERSION>

export function emptyView(uuid: string, location: string): ViewJson {
  const lists = { versions: [], 'version-log': [], schemas: [] }
  return { 'view-uuid': uuid, 'format-version': 1, location, 'current-version-id': 0, ...lists, properties: {} }
}

export function applyViewUpdates(base: ViewJson, updates: readonly ViewUpdate[]): ViewJson {
  const builder = new ViewBuilder(base)
  for (const update of updates) builder.apply(update)
  return builder.finish()
}

class ViewBuilder {
  private readonly next: ViewJson
  private lastSchemaId: number | undefined
  private lastVersion: ViewVersion | undefined

  constructor(base: ViewJson) {
    this.next = structuredClone(base)
  }

  apply(update: ViewUpdate): void {
    const { next } = this
    switch (update.action) {
      case 'assign-uuid':
        if (update.uuid !== next['view-uuid']) throw badRequest('Cannot change the UUID of a view')
        break
      case 'upgrade-format-version':
        if (update['format-version'] !== 1) throw badRequest('Views have only format version 1')
        break
      case 'add-schema':
        this.addSchema(update.schema)
        break
      case 'add-view-version':
        this.addVersion(update['view-version'])
        break
      case 'set-current-view-version':
        this.setCurrent(update['view-version-id'])
        break
      case 'set-location':
        next.location = update.location
        break
      case 'set-properties':
        next.properties = { ...next.properties, ...update.updates }
        break
      case 'remove-properties':
        for (const key of update.removals) delete next.properties[key]
    }
  }

  /** Keeps the current version, and as many of the newest others as the view's properties ask for. */
  finish(): ViewJson {
    const { next } = this
    const count = Number(next.properties['version.history.num-entries'] ?? DEFAULT_HISTORY)
    if (!Number.isInteger(count) || count < 1) throw badRequest('version.history.num-entries must be positive')
    const current = next['current-version-id']
    const others = next.versions.map((version) => version['version-id']).filter((id) => id !== current)
    if (others.length === next.versions.length) throw badRequest('The view has no current version')
    const kept = new Set([current, ...others.sort((a, b) => b - a).slice(0, count - 1)])
    const log = next['version-log']
    return {
      ...next,
      versions: next.versions.filter((version) => kept.has(version['version-id'])),
      'version-log': log.slice(log.findLastIndex((entry) => !kept.has(entry['version-id'])) + 1),
    }
  }

  private addSchema(schema: ViewJson['schemas'][number]): void {
    checkSchema(schema)
    const { schemas } = this.next
    const same = schemas.find(({ fields }) => isDeepStrictEqual(fields, schema.fields))
    this.lastSchemaId = same?.['schema-id'] ?? Math.max(-1, ...schemas.map((one) => one['schema-id'])) + 1
    if (!same) schemas.push({ ...schema, type: 'struct', 'schema-id': this.lastSchemaId })
  }

  private addVersion(given: ViewVersion): void {
    const { schemas, versions } = this.next
    const schemaId = given['schema-id'] === LAST_ADDED ? this.lastSchemaId : given['schema-id']
    if (schemaId === undefined || !schemas.some((one) => one['schema-id'] === schemaId)) {
      throw badRequest(`Invalid view version: Cannot find schema ${given['schema-id']}`)
    }
    const dialects = given.representations.map(({ dialect }) => dialect.toLowerCase())
    const repeated = dialects.find((dialect, i) => dialects.indexOf(dialect) < i)
    if (repeated) {
      throw new RestError(
        'IllegalArgument',
        `Invalid view version: Cannot add multiple queries for dialect ${repeated}`,
      )
    }
    const version = { ...given, 'schema-id': schemaId }
    const meaningOf = (one: ViewVersion): ViewVersion => ({ ...one, 'version-id': 0, 'timestamp-ms': 0 })
    const same = versions.find((one) => isDeepStrictEqual(meaningOf(one), meaningOf(version)))
    const id = same?.['version-id'] ?? Math.max(0, ...versions.map((one) => one['version-id'])) + 1
    this.lastVersion = { ...version, 'version-id': id }
    if (!same) versions.push(this.lastVersion)
  }

  private setCurrent(given: number): void {
    const { next, lastVersion } = this
    const id = given === LAST_ADDED ? lastVersion?.['version-id'] : given
    if (id === undefined || !next.versions.some((one) => one['version-id'] === id)) {
      throw badRequest(`Cannot set current version to unknown version: ${given}`)
    }
    if (id === next['current-version-id']) return
    next['current-version-id'] = id
    const time = lastVersion?.['version-id'] === id ? lastVersion['timestamp-ms'] : Date.now()
    next['version-log'].push({ 'version-id': id, 'timestamp-ms': time })
  }
}
