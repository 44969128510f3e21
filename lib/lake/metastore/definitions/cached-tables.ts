// What ALTER TABLE ... SET CACHED has chosen. engine/data-cache owns this section.
import { z } from 'zod'
import type { TableDefinition } from '../../table/index.js'
import { keyOfName, TEXT_KEY } from '../keys.js'
import { Section } from '../section.js'

/** Numbers are stored as text, since JSON has no big integers, infinities or NaN. */
const datum = z.union([
  z.null(),
  z.boolean(),
  z.string(),
  z.object({ bigint: z.string().regex(/^-?\d+$/) }),
  z.object({ number: z.string() }),
  z.object({ hex: z.string() }),
])

/** A field id where the column has one, so that it can be renamed, and otherwise its name. */
const column = z.union([z.int(), z.string()])

const columnTest = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('compare'), column, operator: z.enum(['=', '<>', '<', '<=', '>', '>=']), value: datum }),
  z.object({ kind: z.literal('in'), column, values: z.array(datum) }),
  z.object({ kind: z.literal('starts-with'), column, prefix: z.string() }),
  z.object({ kind: z.enum(['is-null', 'not-null']), column }),
])

export type StoredDatum = z.infer<typeof datum>

/** A `Predicate` in the form that is stored. */
export type StoredPredicate =
  Readonly<{ kind: 'and' | 'or'; operands: readonly StoredPredicate[] }> | z.infer<typeof columnTest>

const predicate: z.ZodType<StoredPredicate> = z.union([
  z.object({ kind: z.enum(['and', 'or']), operands: z.array(z.lazy(() => predicate)) }),
  columnTest,
])

export const keyOfCachedTable = (table: TableDefinition): string => table.id ?? keyOfName(table)

/** By `keyOfCachedTable`: the condition that chooses the files to cache. A damaged one chooses them all. */
export const CACHED_TABLES = new Section<string, StoredPredicate>({
  name: 'cached',
  key: TEXT_KEY,
  value: predicate,
  ifDamaged: { kind: 'and', operands: [] },
})
