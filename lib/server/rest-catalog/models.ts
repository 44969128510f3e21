// The parts of requests that describe tables. Objects that are stored keep the keys that are not listed here.
import { z } from 'zod'
import { METADATA_PARTS, type Requirement, type Update } from '../../lake/iceberg/index.js'

const { schema, snapshot } = METADATA_PARTS

const int = z.int32()
/** Clients write the largest long to mean for ever, and it must stay exact. */
const duration = z.union([z.int().positive(), z.bigint().positive()]).nullish()
const long = z
  .union([z.bigint(), z.int()])
  .transform(BigInt)
  .refine((value) => BigInt.asIntN(64, value) === value, 'does not fit in 64 bits')

export const PROPERTIES = z.record(z.string(), z.string())
export const SCHEMA = schema

/** The id of a partition field that leaves the choice to the table. */
export const UNASSIGNED = -1

const term = z.looseObject({ transform: z.string(), 'source-id': int.optional() })

/** The table chooses the ids. */
export const SPEC = z.looseObject({
  'spec-id': int.default(0),
  fields: z.array(term.extend({ name: z.string().min(1), 'field-id': int.default(UNASSIGNED) })),
})
export const SORT_ORDER = z.looseObject({
  'order-id': int.default(0),
  fields: z.array(
    term.extend({ direction: z.enum(['asc', 'desc']), 'null-order': z.enum(['nulls-first', 'nulls-last']) }),
  ),
})

const statistics = z.looseObject({ 'snapshot-id': long, 'statistics-path': z.string(), 'file-size-in-bytes': z.int() })
const blob = z.looseObject({ type: z.string(), 'snapshot-id': long, 'sequence-number': z.int(), fields: z.array(int) })
const puffin = statistics.extend({ 'file-footer-size-in-bytes': z.int(), 'blob-metadata': z.array(blob) })
const encryptionKey = z.looseObject({ 'key-id': z.string(), 'encrypted-key-metadata': z.base64() })

const REQUIREMENT: z.ZodType<Requirement> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('assert-create') }),
  z.object({ type: z.literal('assert-table-uuid'), uuid: z.string() }),
  z.object({
    type: z.literal('assert-ref-snapshot-id'),
    ref: z.string(),
    'snapshot-id': long.nullable().default(null),
  }),
  z.object({ type: z.literal('assert-last-assigned-field-id'), 'last-assigned-field-id': int }),
  z.object({ type: z.literal('assert-current-schema-id'), 'current-schema-id': int }),
  z.object({ type: z.literal('assert-last-assigned-partition-id'), 'last-assigned-partition-id': int }),
  z.object({ type: z.literal('assert-default-spec-id'), 'default-spec-id': int }),
  z.object({ type: z.literal('assert-default-sort-order-id'), 'default-sort-order-id': int }),
])

/** Those that views have too. */
export const COMMON_UPDATES = [
  z.object({ action: z.literal('assign-uuid'), uuid: z.guid() }),
  z.object({ action: z.literal('upgrade-format-version'), 'format-version': int }),
  z.object({ action: z.literal('add-schema'), schema, 'last-column-id': int.nullish() }),
  z.object({ action: z.literal('set-location'), location: z.string() }),
  z.object({ action: z.literal('set-properties'), updates: PROPERTIES }),
  z.object({ action: z.literal('remove-properties'), removals: z.array(z.string()) }),
] as const

const REF = z.object({
  action: z.literal('set-snapshot-ref'),
  'ref-name': z.string().min(1),
  type: z.enum(['branch', 'tag']),
  'snapshot-id': long,
  'max-ref-age-ms': duration,
  'max-snapshot-age-ms': duration,
  'min-snapshots-to-keep': int.positive().nullish(),
})

const withoutNulls = (value: object): object =>
  Object.fromEntries(Object.entries(value).filter(([, one]) => one !== null))

const UPDATE = z
  .discriminatedUnion('action', [
    ...COMMON_UPDATES,
    z.object({ action: z.literal('set-current-schema'), 'schema-id': int }),
    z.object({ action: z.literal('remove-schemas'), 'schema-ids': z.array(int) }),
    z.object({ action: z.literal('add-spec'), spec: SPEC }),
    z.object({ action: z.literal('set-default-spec'), 'spec-id': int }),
    z.object({ action: z.literal('remove-partition-specs'), 'spec-ids': z.array(int) }),
    z.object({ action: z.literal('add-sort-order'), 'sort-order': SORT_ORDER }),
    z.object({ action: z.literal('set-default-sort-order'), 'sort-order-id': int }),
    z.object({
      action: z.literal('add-snapshot'),
      snapshot: snapshot
        .extend({ 'snapshot-id': long, summary: PROPERTIES.nullish() })
        .refine((one) => one['manifest-list'] ?? one.manifests, 'has no manifest-list'),
    }),
    REF,
    z.object({ action: z.literal('remove-snapshots'), 'snapshot-ids': z.array(long) }),
    z.object({ action: z.literal('remove-snapshot-ref'), 'ref-name': z.string() }),
    z.object({ action: z.literal('set-statistics'), statistics: puffin }),
    z.object({ action: z.literal('remove-statistics'), 'snapshot-id': long }),
    z.object({ action: z.literal('set-partition-statistics'), 'partition-statistics': statistics }),
    z.object({ action: z.literal('remove-partition-statistics'), 'snapshot-id': long }),
    z.object({ action: z.literal('add-encryption-key'), 'encryption-key': encryptionKey }),
    z.object({ action: z.literal('remove-encryption-key'), 'key-id': z.string() }),
  ])
  .transform((update) => withoutNulls(update) as Update)

export const TABLE_COMMIT = z.object({ requirements: z.array(REQUIREMENT), updates: z.array(UPDATE) })
