import { identifier, escapedLiteral as literal } from '../../common/types/index.js'
import type { TableName } from '../../lake/table/index.js'

export const qualified = ({ schema, name }: TableName): string => `${identifier(schema)}.${identifier(name)}`

export { literal }

export const oidOf = (table: TableName): string => `${literal(qualified(table))}::regclass::oid`
