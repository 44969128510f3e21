import { toSqlError } from '../../common/errors/index.js'
import { type Listing, type Loaded, listingOf } from '../../lake/catalog/index.js'
import { viewMetadataOf } from '../../lake/iceberg/index.js'
import { VIEWS } from '../../lake/metastore/index.js'
import type { TableName } from '../../lake/table/index.js'
import { levelsOf } from './schemas.js'
import { DATABASE } from './setup.js'

/** The views that other engines have made in the warehouse, translated for its tables as they are now. */
export function translatedViews(listing: Listing): Pick<Listing, 'views' | 'unreadable'> {
  const memberOf = (kind: 'table' | 'view', { schema, name }: TableName): Loaded['member'] => ({
    kind,
    name: { schema, name },
    identifier: { namespace: levelsOf(listing, schema), name },
  })
  const views = VIEWS.entries(listing).flatMap(([name, { iceberg }]): Loaded[] => {
    if (!iceberg) return []
    const member = memberOf('view', name)
    try {
      return [{ member, view: viewMetadataOf(JSON.parse(iceberg.metadata)) }]
    } catch (error) {
      return [{ member, error: toSqlError(error) }]
    }
  })
  if (views.length === 0) return { unreadable: [] }
  const tables = listing.tables.map((definition) => ({ member: memberOf('table', definition), definition }))
  return listingOf(DATABASE, listing.schemas, [...tables, ...views])
}
