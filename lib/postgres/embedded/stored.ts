// What a PostgreSQL catalog has and Iceberg has no place for, as the warehouse keeps it. SQL in it is as PostgreSQL
// prints it, with every name qualified.
import { z } from 'zod'
import type { Listing } from '../../lake/catalog/index.js'
import type { TableName } from '../../lake/table/index.js'

export const TEMPORARY_SCHEMA = 'pg_temp'

export const isReservedSchema = (schema: string): boolean =>
  schema !== TEMPORARY_SCHEMA && (schema.startsWith('pg_') || schema === 'information_schema')

const TEXTS = z.record(z.string(), z.string())

/** The sections of the warehouse's document. A schema's key is its name; the others' is `keyOfName`. */
const SECTIONS = {
  schemas: z.object({ comment: z.string(), levels: z.array(z.string()).optional(), properties: TEXTS.optional() }),
  views: z.object({
    sql: z.string(),
    options: TEXTS.optional(),
    comment: z.string().optional(),
    columnComments: TEXTS.optional(),
    /** Of a view that another engine has made, in the place of `sql`: its metadata as text, and the file with a copy. */
    iceberg: z.object({ metadata: z.string(), location: z.string() }).optional(),
  }),
  /** By name. They are not among a table's properties, because renaming one table changes those of others. */
  'foreign-keys': TEXTS,
}

export type Section = keyof typeof SECTIONS
export type SectionEntry<Name extends Section> = z.infer<(typeof SECTIONS)[Name]>

export const keyOfName = ({ schema, name }: TableName): string => JSON.stringify([schema, name])

export function nameOfKey(key: string): TableName | undefined {
  if (!/^\["(?:[^"\\]|\\.)*","(?:[^"\\]|\\.)*"\]$/.test(key)) return undefined
  const [schema, name] = JSON.parse(key)
  return { schema, name }
}

/** Undefined also for an entry that is not well formed. */
export function entryOf<Name extends Section>(
  listing: Listing,
  section: Name,
  key: string,
): SectionEntry<Name> | undefined {
  const stored = listing.sections.get(section)?.get(key)
  return stored === undefined ? undefined : (SECTIONS[section].safeParse(stored).data as SectionEntry<Name> | undefined)
}

/** The Iceberg namespace that a schema is. */
export const levelsOf = (listing: Listing, schema: string): readonly string[] =>
  entryOf(listing, 'schemas', schema)?.levels ?? [schema]

export function relationEntries<Name extends Section>(
  listing: Listing,
  section: Name,
): [TableName, SectionEntry<Name>][] {
  return [...(listing.sections.get(section)?.keys() ?? [])].flatMap((key) => {
    const [name, entry] = [nameOfKey(key), entryOf(listing, section, key)]
    return name && entry ? [[name, entry]] : []
  })
}
