import { toSqlError } from '../../common/errors/index.js'
import { type Listing, type LoadedRelation, listingOfRelations } from '../../lake/catalog/index.js'
import { viewMetadataOf } from '../../lake/iceberg/index.js'
import { VIEWS } from '../../lake/metastore/index.js'
import type { TableName } from '../../lake/table/index.js'
import { levelsOf } from './schemas.js'
import { DATABASE } from './setup.js'

/** The views that other engines have made in the warehouse, translated for its tables as they are now. */
export function translatedViews(listing: Listing): Pick<Listing, 'views' | 'unreadable'> {
  const relationOf = (kind: 'table' | 'view', { schema, name }: TableName): LoadedRelation['relation'] => ({
    kind,
    name: { schema, name },
    identifier: { namespace: levelsOf(listing, schema), name },
  })
  const views = VIEWS.entries(listing).flatMap(([name, { iceberg }]): LoadedRelation[] => {
    if (!iceberg) return []
    const relation = relationOf('view', name)
    try {
      return [{ kind: 'view', relation, view: viewMetadataOf(JSON.parse(iceberg.metadata)) }]
    } catch (error) {
      return [{ kind: 'unreadable', relation, error: toSqlError(error) }]
    }
  })
  if (views.length === 0) return { unreadable: [] }
  const tables = listing.tables.map(
    (definition): LoadedRelation => ({ kind: 'table', relation: relationOf('table', definition), definition }),
  )
  return listingOfRelations(DATABASE, listing.schemas, [...tables, ...views])
}
