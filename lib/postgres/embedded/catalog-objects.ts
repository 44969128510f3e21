import { identifier } from '../../common/types/index.js'
import type { CatalogView, Listing } from '../../lake/catalog/index.js'
import { FOREIGN_KEYS, type ForeignKeysEntry, SCHEMAS, VIEWS, type ViewEntry } from '../../lake/metastore/index.js'
import { isSameTable, PROPERTY_PREFIXES, type TableDefinition, type TableName } from '../../lake/table/index.js'
import { withCollations } from './column-collations.js'
import { withReadableCycleMarks } from './cycle-marks.js'
import { hiddenShadowDefinition } from './hidden-shadow-table.js'
import { translatedViews } from './iceberg-views.js'
import { type Addition, type CatalogObject, OIDS_OF_RELATION } from './object-definition.js'
import { literal, oidOf, qualified } from './quote.js'
import { isReservedSchema, TEMPORARY_SCHEMA } from './schemas.js'
import { LOCKING_ACTION, shadowDefinition } from './shadow-table.js'

// A key is a constraint and an index.
const OIDS_OF_ADDITION = 2
// The constraint and its four triggers, and the TOAST table that altering a shadow table can bring about.
const OIDS_OF_FOREIGN_KEY = 7

type ViewDefinition = TableName &
  ViewEntry &
  Readonly<{ columns?: readonly string[]; searchPath?: string } & Pick<CatalogObject, 'error'>>

/** Every object that a listing calls for, in the order of their making. Each kind of object has its line here. */
export function objectsOf(listing: Listing): CatalogObject[] {
  const taken = new Set([...listing.tables, ...listing.unreadable].map(qualified))
  // A table that another engine has given a view's name hides the view.
  const views = viewsOf(listing).filter((view) => !taken.has(qualified(view)) && taken.add(qualified(view)))
  return [
    ...schemaObjects(listing),
    ...shadowObjects(listing, taken),
    ...FOREIGN_KEYS.entries(listing).flatMap(([table, keys]) => foreignKeyObjects(table, keys)),
    ...views.filter(({ schema }) => !isReservedSchema(schema)).map(viewObject),
  ]
}

function schemaObjects(listing: Listing): CatalogObject[] {
  return listing.schemas.flatMap((name) => {
    if (isReservedSchema(name) || name === TEMPORARY_SCHEMA) return []
    const key = `schema ${identifier(name)}`
    const isBuiltIn = name === 'public'
    const comment = SCHEMAS.get(listing, name)?.comment ?? (isBuiltIn ? 'standard public schema' : '')
    const annotate = `comment on ${key} is ${literal(comment)}`
    if (isBuiltIn) return { key, create: '', drop: '', annotate, oids: 0 }
    return { key, create: `create ${key}`, drop: `drop ${key} cascade`, annotate, oids: 1 }
  })
}

function shadowObjects({ tables, unreadable }: Listing, taken: Set<string>): CatalogObject[] {
  const isHidden = ({ standsFor }: TableDefinition): boolean => standsFor !== undefined
  const real = [
    ...tables.filter((table) => !isHidden(table)).map((table) => ({ table })),
    ...unreadable.map(({ schema, name, error }) => ({ table: { schema, name, columns: [] }, error: error.diagnostic })),
  ]
    .filter(({ table }) => !isReservedSchema(table.schema))
    .map((shadow) => {
      const [definition, additions] = [
        withCollations(shadowDefinition(shadow.table, taken), shadow.table),
        additionsOf(shadow.table),
      ]
      const oids = definition.oids + OIDS_OF_ADDITION * additions.length
      return { key: `table ${qualified(shadow.table)}`, ...shadow, ...definition, additions, oids }
    })
  const hidden = tables.filter(isHidden).map((table) => {
    const original = real.find((shadow) => table.standsFor && isSameTable(shadow.table, table.standsFor))
    return { key: `table ${qualified(table)}`, table, ...hiddenShadowDefinition(table, original, taken) }
  })
  return [...real, ...hidden]
}

function additionsOf(table: TableDefinition): Addition[] {
  const { properties = {}, fieldIds, columns } = table
  const alter = `alter table ${qualified(table)}`
  const named = (prefix: string): [name: string, text: string][] =>
    Object.keys(properties)
      .filter((key) => key.startsWith(prefix))
      .sort()
      .map((key) => [identifier(key.slice(prefix.length)), properties[key] as string])
  return [
    ...columns.flatMap(({ name }, i) => {
      const value = properties[`${PROPERTY_PREFIXES.default}${fieldIds?.[i]}`]
      return value === undefined ? [] : { sql: `${alter} alter ${identifier(name)} set default (${value})` }
    }),
    ...named(PROPERTY_PREFIXES.constraint).map(([name, definition]) => ({
      sql: `${alter} add constraint ${name} ${definition}`,
      // A rule that can no longer be checked lets no row in, until it is dropped.
      otherwise: definition.startsWith('CHECK') ? `${alter} add constraint ${name} check (false) not valid` : undefined,
    })),
    ...named(PROPERTY_PREFIXES.index).map(([name, definition]) => ({
      sql: definition.replace(/^(UNIQUE )?/, (unique) => `create ${unique}index ${name} on ${qualified(table)} `),
    })),
  ]
}

function foreignKeyObjects(table: TableName, keys: ForeignKeysEntry): CatalogObject[] {
  return Object.entries(keys).map(([name, definition]) => ({
    key: `constraint ${identifier(name)} on ${qualified(table)}`,
    create: `alter table ${qualified(table)} add constraint ${identifier(name)} ${definition}, ${LOCKING_ACTION}`,
    drop: `alter table if exists ${qualified(table)} drop constraint if exists ${identifier(name)}`,
    oids: OIDS_OF_FOREIGN_KEY,
    dependent: {},
  }))
}

function viewsOf(listing: Listing): ViewDefinition[] {
  const foreign = ({ schema, name, sql, columns, defaultSchema }: CatalogView): ViewDefinition => ({
    schema,
    name,
    sql,
    columns: columns.map((column) => column.name),
    searchPath: defaultSchema && `${identifier(defaultSchema)}, pg_temp`,
  })
  const { views: translated, unreadable } = translatedViews(listing)
  const own = VIEWS.entries(listing).map(([name, entry]) => {
    const view = translated?.find((one) => isSameTable(one, name))
    const error = unreadable.find((one) => isSameTable(one, name))?.error.diagnostic
    return { ...name, ...entry, ...(view && foreign(view)), error }
  })
  return [...(listing.views ?? []).map(foreign), ...own]
}

function viewObject({
  sql,
  options = {},
  columns,
  searchPath,
  error,
  comment = '',
  columnComments = {},
  ...view
}: ViewDefinition): CatalogObject {
  const name = qualified(view)
  const settings = Object.entries(options).map(([option, value]) => `${identifier(option)} = ${literal(value)}`)
  const head = `${columns ? `(${columns.map(identifier)})` : ''} ${settings.length > 0 ? `with (${settings})` : ''}`
  return {
    key: `view ${name}`,
    create: `create view ${name} ${head} as ${withReadableCycleMarks(sql)}`,
    drop: `drop view if exists ${name} cascade`,
    annotate: `delete from pg_description where objoid = ${oidOf(view)};
      comment on view ${name} is ${literal(comment)};
      insert into pg_description select attrelid, 'pg_class'::regclass, attnum, value
      from pg_attribute join json_each_text(${literal(JSON.stringify(columnComments))}) on key = attname
      where attrelid = ${oidOf(view)}`,
    oids: OIDS_OF_RELATION,
    error,
    dependent: { view, searchPath },
  }
}
