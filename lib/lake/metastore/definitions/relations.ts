// What PostgreSQL's catalog has and Iceberg has no place for. session/ddl owns these sections.
// SQL in them is as PostgreSQL prints it, with every name qualified.
import { z } from 'zod'
import { RELATION_KEY, TEXT_KEY } from '../keys.js'
import { Section } from '../section.js'

const texts = z.record(z.string(), z.string())

/** `levels` and `properties` are those of an Iceberg namespace, given through the REST catalog. */
const schema = z.object({ comment: z.string(), levels: z.array(z.string()).optional(), properties: texts.optional() })

const view = z.object({
  sql: z.string(),
  options: texts.optional(),
  comment: z.string().optional(),
  columnComments: texts.optional(),
  /** Of a view that another engine has made, in the place of `sql`: its metadata as text, and the file with a copy. */
  iceberg: z.object({ metadata: z.string(), location: z.string() }).optional(),
})

export type ViewEntry = z.infer<typeof view>

/** The definition of each constraint, by its name. */
export type ForeignKeysEntry = z.infer<typeof texts>

/** By the schema's name. A schema need not have an entry. */
export const SCHEMAS = new Section({ name: 'schemas', key: TEXT_KEY, value: schema })

export const VIEWS = new Section({ name: 'views', key: RELATION_KEY, value: view })

/** By the referencing table. They are not among its properties, because renaming one table changes those of others. */
export const FOREIGN_KEYS = new Section({ name: 'foreign-keys', key: RELATION_KEY, value: texts })
