import { createHash } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { identifier } from '../../common/types/index.js'
import type { Column, TableDefinition } from '../../lake/table/index.js'
import { withCollations } from './column-collations.js'
import type { ObjectDefinition } from './object-definition.js'
import { qualified } from './quote.js'
import { type ShadowDefinition, shadowDefinition } from './shadow-table.js'

export type OriginalShadow = ShadowDefinition & Readonly<{ table: TableDefinition }>

/**
 * The shadow table of a table that stands for another. It is open to all, because the privileges that count are the
 * other's. A past version borrows the types of the columns that have not changed, or its structs could not be compared
 * with the current ones.
 */
export function hiddenShadowDefinition(
  table: TableDefinition,
  original: OriginalShadow | undefined,
  taken: Set<string>,
): ObjectDefinition {
  const borrowedType = ({ name, type }: Column): string | undefined => {
    const position = original?.table.columns.findIndex((one) => one.name === name && isDeepStrictEqual(one.type, type))
    return table.standsFor?.as === 'version' ? original?.columnTypes[position ?? -1] : undefined
  }
  const definition = withCollations(shadowDefinition(table, taken, borrowedType), table)
  // It must be made anew whenever the types that it borrows are.
  const fingerprint = createHash('sha1').update(original?.create ?? '')
  const grants = `grant usage on schema ${identifier(table.schema)} to public; grant select on ${qualified(table)} to public`
  return { ...definition, create: `${definition.create}; ${grants} /* ${fingerprint.digest('hex')} */` }
}
