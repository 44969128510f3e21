import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import { corrupt } from '../formats/index.js'

// The warehouse's document, as docs/storage-format.md describes it. Locations in it are relative to the warehouse.

const FORMAT_VERSION = 1

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json }

/** By section, then by key. A section stays the same object until something in it changes. */
export type Sections = ReadonlyMap<string, ReadonlyMap<string, Json>>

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
  sections: mapOf(mapOf(z.custom<Json>())),
})

const pending = z.object({ base: z.string(), location: z.string(), sha256: z.string(), contents })

const document = z.looseObject({ 'format-version': z.literal(FORMAT_VERSION), contents, pending: pending.optional() })

export type TableEntry = z.infer<typeof tableEntry>
export type MetastoreContents = Readonly<z.infer<typeof contents>>

/** Other contents, which hold instead if the table metadata file at `location` has this hash. */
export type PendingContents = Readonly<z.infer<typeof pending>>

/** Keys that are not listed here are kept. */
export type MetastoreFile = Readonly<z.infer<typeof document>>

export const EMPTY_METASTORE: MetastoreFile = {
  'format-version': FORMAT_VERSION,
  contents: { schemas: new Map(), tables: new Map(), sections: new Map() },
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
    const { data, error } = document.safeParse(json)
    if (data) return data
    throw new Error(`${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`)
  } catch (error) {
    throw error instanceof SqlError ? error : corrupt('catalog document', location, error)
  }
}

export function metastoreBytes(whole: MetastoreFile): Buffer {
  return Buffer.from(JSON.stringify(whole, (_, value) => (value instanceof Map ? Object.fromEntries(value) : value)))
}

/** `sections`, with the objects of `before` for whatever is equal. */
export function sharingSections(sections: Sections, before: Sections): Sections {
  const sameOr = <Item>(old: Item | undefined, item: Item): Item => (old && isDeepStrictEqual(old, item) ? old : item)
  return sameOr(before, new Map([...sections].map(([name, section]) => [name, sameOr(before.get(name), section)])))
}
