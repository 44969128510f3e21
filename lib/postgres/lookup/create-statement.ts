import { SqlError } from '../../common/errors/index.js'
import { identifier, stringLiteral } from '../../common/types/index.js'
import type { LayoutTerm } from '../../lake/table/index.js'
import type { Caller, EmbeddedPostgres } from '../embedded/index.js'
import { lookUp } from './look-up.js'
import type { Relation } from './relations.js'

// The shadow table knows each column's declared type, default and constraints. Its name comes first, then a line for
// each.
const DECLARATIONS = `
  select line from (
    select 0, 0, pg_catalog.format('%s.%I', relnamespace::pg_catalog.regnamespace, relname)
    from pg_catalog.pg_class where oid = $1
    union all
    select 1, attnum, pg_catalog.concat_ws(' ', pg_catalog.quote_ident(attname),
      pg_catalog.format_type(atttypid, atttypmod),
      (select 'COLLATE ' || pg_catalog.quote_ident(collname) from pg_catalog.pg_collation c, pg_catalog.pg_type t
        where c.oid = attcollation and t.oid = atttypid and attcollation <> typcollation),
      'DEFAULT ' || pg_catalog.pg_get_expr(adbin, adrelid),
      case when attnotnull then 'NOT NULL' end)
    from pg_catalog.pg_attribute left join pg_catalog.pg_attrdef on adrelid = attrelid and adnum = attnum
    where attrelid = $1 and attnum > 0 and not attisdropped
    union all
    select 2, oid::bigint, pg_catalog.format('CONSTRAINT %I %s', conname, pg_catalog.pg_get_constraintdef(oid))
    from pg_catalog.pg_constraint where conrelid = $1 and contype <> 'n'
  ) as lines(part, place, line) order by part, place`

/** The CREATE TABLE that would make an empty table like this one. */
export async function createStatementOf(
  relation: Relation,
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<string> {
  const { oid, schema, name, isShadow } = relation
  if (!isShadow) throw new SqlError('wrong_object_type', `"${name}" is not a table of the warehouse`)
  const { definition, inspection } = await caller.catalog.open({ schema, name })
  const [qualifiedName, ...declarations] = await lookUp(DECLARATIONS, [oid], postgres, caller)
  const { partitionedBy = [], sortedBy = [] } = inspection?.layout() ?? {}
  const properties = Object.entries(definition.properties ?? {})
    .filter(([key]) => !key.startsWith('lakewire.'))
    .map(([key, value]) => `${identifier(key)} = ${stringLiteral(value)}`)
  return [
    `CREATE TABLE ${qualifiedName} ${block(declarations)}`,
    ...(partitionedBy.length > 0 ? [`PARTITIONED BY (${partitionedBy.map(termSql).join(', ')})`] : []),
    ...(sortedBy.length > 0 ? [`SORTED BY (${sortedBy.map(termSql).join(', ')})`] : []),
    ...(properties.length > 0 ? [`WITH ${block(properties.sort())}`] : []),
  ].join('\n')
}

const block = (lines: readonly string[]): string => `(${lines.map((line) => `\n  ${line}`).join(',')}\n)`

function termSql({ column, transform, order }: LayoutTerm): string {
  const source = /^[a-z_][a-z\d_]*$/.test(column) ? column : identifier(column)
  const [name, width] = transform.split(/[[\]]/)
  const term = name === 'identity' ? source : `${name}(${width ? `${width}, ` : ''}${source})`
  if (!order) return term
  const nulls = order.nullsFirst === order.descending ? '' : ` NULLS ${order.nullsFirst ? 'FIRST' : 'LAST'}`
  return `${term}${order.descending ? ' DESC' : ''}${nulls}`
}
