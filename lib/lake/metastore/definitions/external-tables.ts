// What CREATE EXTERNAL TABLE has declared. lake/catalog/external owns this section.
import { z } from 'zod'
import type { ExternalTableSpec } from '../../file-tables/index.js'
import type { TableName } from '../../table/index.js'
import { RELATION_KEY } from '../keys.js'
import { Section } from '../section.js'

/** The location in `spec` may be relative to the warehouse. */
export type ExternalTableEntry = Readonly<{ id: string; table: TableName; spec: ExternalTableSpec }>

/** Formats, options and types are checked against the files, each time that the table is opened. */
const shape = z.object({
  id: z.string(),
  table: z.object({ schema: z.string(), name: z.string() }),
  spec: z.object({
    location: z.string(),
    format: z.string().optional(),
    columns: z.array(z.object({ name: z.string(), type: z.object({ kind: z.string() }) })).optional(),
    options: z.record(z.string(), z.string()),
  }),
})

/** Keyed by name, so that of two transactions that take one name the later fails. */
export const EXTERNAL_TABLES = new Section({
  name: 'external-tables',
  key: RELATION_KEY,
  // The entry is checked and not copied, so that a rename keeps all that is in it.
  value: z.custom<ExternalTableEntry>((entry) => shape.safeParse(entry).success),
})
