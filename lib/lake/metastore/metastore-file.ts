import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import { type Json, Sections, STORED } from './sections.js'

// One version of the metastore, as docs/storage-format.md describes it. Locations in it are relative to the warehouse.

const FORMAT_VERSION = 1

/** Unlike `z.record`, keeps a key called `__proto__`. */
function mapOf<Item>(item: z.ZodType<Item>): z.ZodType<ReadonlyMap<string, Item>> {
  const entries = z.custom<object>((value) => typeof value === 'object' && value !== null && !Array.isArray(value))
  return entries.transform((value): unknown => new Map(Object.entries(value))).pipe(z.map(z.string(), item))
}

const tableEntry = z.looseObject({
  schema: z.string(),
  name: z.string(),
  uuid: z.string().optional(),
  dropped: z.boolean().optional(),
})

const contents = z.looseObject({
  schemas: mapOf(z.looseObject({ dropped: z.boolean().optional() })),
  tables: mapOf(tableEntry),
  sections: mapOf(mapOf(z.custom<Json>())).transform((stored) => new Sections(stored)),
})

const pending = z.object({ base: z.string(), location: z.string(), sha256: z.string(), contents })

const file = z.looseObject({ 'format-version': z.literal(FORMAT_VERSION), contents, pending: pending.optional() })

export type MetastoreContents = Readonly<z.infer<typeof contents>>

/** Other contents, which hold instead if the table metadata file at `location` has this hash. */
export type PendingContents = Readonly<z.infer<typeof pending>>

/** Keys that are not listed here are kept. */
export type MetastoreFile = Readonly<z.infer<typeof file>>

export const EMPTY_METASTORE: MetastoreFile = {
  'format-version': FORMAT_VERSION,
  contents: { schemas: new Map(), tables: new Map(), sections: Sections.EMPTY },
}

export function parseMetastore(bytes: Buffer, location: string): MetastoreFile {
  try {
    const json: unknown = JSON.parse(bytes.toString())
    const version = z.object({ 'format-version': z.number() }).safeParse(json).data?.['format-version'] ?? 0
    if (version > FORMAT_VERSION) {
      throw new SqlError('feature_not_supported', `cannot read "${location}": it has format version ${version}`, {
        hint: 'A newer release of Lakewire has written to this warehouse.',
      })
    }
    const { data, error } = file.safeParse(json)
    if (data) return data
    throw new Error(`${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`)
  } catch (error) {
    if (error instanceof SqlError) throw error
    const message = `invalid catalog document "${location}": ${(error as Error).message}`
    throw new SqlError('data_corrupted', message, { cause: error })
  }
}

export function metastoreBytes(whole: MetastoreFile): Buffer {
  const asJson = (_: string, value: unknown): unknown => {
    const stored = value instanceof Sections ? value[STORED] : value
    return stored instanceof Map ? Object.fromEntries(stored) : stored
  }
  return Buffer.from(JSON.stringify(whole, asJson))
}
