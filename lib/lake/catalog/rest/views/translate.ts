import { createRequire } from 'node:module'
import { LRUCache } from 'lru-cache'
import type { Parser } from 'node-sql-parser'
import { SqlError } from '../../../../common/errors/index.js'
import { identifier } from '../../../../common/types/index.js'
import type { ViewMetadata } from '../../../iceberg/index.js'
import { type Column, type LakeType, TableColumns, type TableDefinition, type TableName } from '../../../table/index.js'
import type { CatalogView } from '../../catalog.js'
import { type Select, UntranslatableView, type ViewDialect, type Vocabulary, writeQuery } from './writer.js'

/** By the levels of its namespace, and its name. */
export type FindRelation = (path: readonly string[]) => TableDefinition | undefined

/** node-sql-parser has no grammar for Spark, which took Hive's. Only Trino's knows names of three parts. */
const GRAMMARS = { trino: ['trino'], spark: ['hive', 'trino'] } as const
const OWN_DIALECTS = ['postgresql', 'postgres']

const TOKEN = /--.*|\/\*[^+].*?\*\/|'(?:[^']|'')*'|"[^"]*"|`[^`]*`|[\w.]+|[<>!=|]+|\S/g
const OPTIONAL_TOKEN = /^(--|\/\*.|(as|inner|outer|;|\.)$)/

const trees = new LRUCache<string, Select>({ max: 1000 })

/** Fails with the reason, unless the view has a text that certainly means the same in PostgreSQL. */
export function translateView(name: TableName, view: ViewMetadata, catalog: string, find: FindRelation): CatalogView {
  const { columns } = new TableColumns(view.fields)
  const described = { ...name, columns, defaultNamespace: view.defaultNamespace }
  const own = OWN_DIALECTS.find((dialect) => view.texts.has(dialect))
  if (own) return { ...described, dialect: own, sql: view.texts.get(own) as string }
  let reason = `it is written for ${[...view.texts.keys()].join(' and ') || 'no engine'}`
  for (const dialect of ['trino', 'spark'] as const) {
    if (!view.texts.has(dialect)) continue
    try {
      return { ...described, dialect, sql: translate(view, columns, dialect, finderFor(view, catalog, find)) }
    } catch (error) {
      if (!(error instanceof UntranslatableView)) throw error
      reason = `it is written for ${dialect}, and ${error.message}`
    }
  }
  throw new SqlError('feature_not_supported', `cannot read view "${name.name}": ${reason}`)
}

/** A path may begin with the name that the view's author had for the catalog, which is known only if it is ours or the default. */
function finderFor(
  { defaultCatalog, defaultNamespace }: ViewMetadata,
  catalog: string,
  find: FindRelation,
): FindRelation {
  return (path) => {
    if (path.length === 1) return find([...defaultNamespace, ...path])
    const namesCatalog =
      path.length > 2 && [defaultCatalog?.toLowerCase(), catalog.toLowerCase()].includes(path[0]?.toLowerCase())
    return find(namesCatalog ? path.slice(1) : path)
  }
}

function translate(view: ViewMetadata, columns: readonly Column[], dialect: ViewDialect, find: FindRelation): string {
  const text = view.texts.get(dialect) as string
  const tree = parse(text, dialect)
  const relations: TableDefinition[] = []
  const relationAt = (path: readonly string[]): TableDefinition => {
    const relation = find(path)
    if (relation) return relation
    throw new UntranslatableView(`"${path.join('.')}" is not a table of its catalog that can be read`)
  }
  const asWritten = writeQuery(tree, {
    dialect,
    relation(path): string {
      relations.push(relationAt(path))
      return path.map(identifier).join('.')
    },
    column: (name) => ({ name }),
  })
  // The parser passes over some words and misreads others, and this is where that shows.
  if (wordsOf(asWritten) !== wordsOf(text)) throw new UntranslatableView('has syntax that is not translated')
  const vocabulary: Vocabulary = {
    dialect,
    relation(path, hasAlias): string {
      const { schema, name } = relationAt(path)
      return `${identifier(schema)}.${identifier(name)}${hasAlias ? '' : ` AS ${identifier(vocabulary.column(path.at(-1) as string).name)}`}`
    },
    column: columnFinder(relations.flatMap((relation) => relation.columns)),
  }
  const query = writeQuery(tree, vocabulary)
  // A star stands for the columns that there were when the view was made.
  if (!tree.columns.some(({ expr }) => expr.column === '*' || expr.type === 'star')) {
    const names = columns.map((_, i) => `c${i}`)
    return `SELECT ${declared(columns, names)} FROM (${query}) AS v(${names.join(', ')})`
  }
  const names = view.properties['spark.query-column-names']?.split(',') ?? view.fields.map(({ name }) => name)
  return `SELECT ${declared(
    columns,
    names.map((name) => identifier(vocabulary.column(name).name)),
  )} FROM (${query}) AS v`
}

function parse(text: string, dialect: ViewDialect): Select {
  const key = `${dialect} ${text}`
  // Double quotes make a string in Spark, where Trino's grammar would find a name.
  const grammars =
    dialect === 'spark' && text.match(TOKEN)?.some((token) => token.startsWith('"')) ? ['hive'] : GRAMMARS[dialect]
  let tree = trees.get(key)
  for (const grammar of grammars) tree ??= parseWith(grammar, text)
  if (!tree) throw new UntranslatableView('has syntax that is not translated')
  trees.set(key, tree)
  return tree
}

function parseWith(database: string, text: string): Select | undefined {
  const grammar: { Parser: typeof Parser } = createRequire(import.meta.url)(`node-sql-parser/build/${database}.js`)
  try {
    return [new grammar.Parser().astify(text, { database })].flat()[0] as unknown as Select
  } catch {
    return undefined
  }
}

function wordsOf(sql: string): string {
  const words = (sql.match(TOKEN) ?? []).flatMap((token) => {
    if (token.startsWith("'")) return token
    const word = token.toLowerCase()
    if (OPTIONAL_TOKEN.test(word)) return []
    return /^["`]/.test(word) ? word.slice(1, -1) : word.split(/^\d/.test(word) ? ' ' : '.').filter(Boolean)
  })
  return words.join(' ')
}

/** Any other name, such as an alias, is put in lower case. */
function columnFinder(columns: readonly Column[]): Vocabulary['column'] {
  return (written) => {
    const found = columns.filter(({ name }) => name.toLowerCase() === written.toLowerCase())
    if (new Set(found.map(({ name }) => name)).size > 1)
      throw new UntranslatableView(`"${written}" is spelled in two ways`)
    return { name: found[0]?.name ?? written.toLowerCase(), types: found.map(({ type }) => type.kind) }
  }
}

/** The engines differ in the types of their sums, for one. */
function declared(columns: readonly Column[], values: readonly string[]): string {
  const cast = (value: string | undefined, type: LakeType): string | undefined => {
    if (type.kind === 'array' || type.kind === 'composite') return value
    return `CAST(${value} AS ${type.kind === 'numeric' ? `numeric(${type.precision},${type.scale})` : `pg_catalog.${type.kind}`})`
  }
  return columns.map(({ name, type }, i) => `${cast(values[i], type)} AS ${identifier(name)}`).join(', ')
}
