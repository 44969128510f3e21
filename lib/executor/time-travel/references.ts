// Finds the FROM items that PostgreSQL knows nothing of: past versions, metadata tables and the iceberg.* functions.
import { type FuncCall, loadModule, type RangeVar } from 'libpg-query'
import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import { isPathFunction, type PathFunction } from '../../lake/iceberg/index.js'
import { METADATA_TABLES, type MetadataTable } from '../../lake/table/index.js'
import {
  AS_OF_CUE,
  type AsOf,
  characterCount,
  findAsOf,
  literalOf,
  type TextSpan,
  TokenReader,
  translateParseError,
  withoutAsOf,
} from '../../postgres/parser/index.js'
import { type FromItems, fromItemsOf, type NamedItem } from './from-items.js'

export type VersionClause = Pick<AsOf, 'by' | 'expression'>

/** The span is that of the name. A `metadata` reference is an ordinary one after all if a table has the whole name. */
export type TableReference = TextSpan &
  Readonly<{
    kind: 'table'
    parts: readonly string[]
    metadata?: Readonly<{ kind: MetadataTable; of: readonly string[] }>
    version?: VersionClause
    /** Where a column of it is qualified by this schema. The span is that of all before the table's name. */
    qualifiers: readonly (TextSpan & Readonly<{ schema: string }>)[]
  }>

export type CallReference = TextSpan &
  Readonly<{ kind: 'call'; name: PathFunction; path: TextSpan; version?: VersionClause }>

type Reference = TableReference | CallReference

/** `text` is the query less its AS OF clauses. */
export type TextWithReferences = Readonly<{ text: string; references: readonly Reference[] }>

const SUFFIX = `\\$(${METADATA_TABLES.join('|')})`
const CUE = new RegExp(`${AS_OF_CUE.source}|${SUFFIX}\\b|\\biceberg"?\\s*(?:\\.|--|/\\*)`, 'i')
const METADATA_NAME = new RegExp(`(?<=[^"]|"")${SUFFIX}(?="?$)`, 'i')

const recent = new LRUCache<string, TextWithReferences>({
  maxSize: 1024 * 1024,
  sizeCalculation: (_, sql) => sql.length + 256,
})

export const positionAt = (sql: string, index: number): number => characterCount(sql.slice(0, index)) + 1

/** Undefined at once for most queries. `CUE` only skips the parse of a text in which it could find nothing. */
export function findReferences(sql: string): Promise<TextWithReferences> | undefined {
  return CUE.test(sql) ? parseReferences(sql) : undefined
}

async function parseReferences(sql: string): Promise<TextWithReferences> {
  await loadModule()
  try {
    const found = recent.get(sql) ?? new Finder(sql).find()
    recent.set(sql, found)
    return found
  } catch (error) {
    throw translateParseError(error)
  }
}

class Finder {
  private readonly text: string
  private readonly bytes: Buffer
  private readonly unclaimed: Set<AsOf>
  private readonly items: FromItems

  constructor(private readonly sql: string) {
    const clauses = findAsOf(sql)
    this.unclaimed = new Set(clauses)
    this.text = withoutAsOf(sql, clauses)
    this.bytes = Buffer.from(this.text)
    this.items = fromItemsOf(this.text)
  }

  find(): TextWithReferences {
    const { named, calls } = this.items
    const references = [...named.map((item) => this.table(item)), ...calls.map((call) => this.call(call))]
    for (const { by, start } of this.unclaimed) {
      const message = `FOR ${by.toUpperCase()} AS OF must follow the name of a table that is read`
      throw new SqlError('syntax_error', message, { position: positionAt(this.sql, start) })
    }
    return { text: this.text, references: references.filter((one) => one !== undefined) }
  }

  private table({ range, isCte }: NamedItem): TableReference | undefined {
    const { start, reader, passed } = this.readerAt(range.location)
    const { parts } = reader.qualifiedName()
    const end = passed()
    reader.take('*')
    let version = this.claim(start, reader)
    if (!version && range.alias) {
      reader.take('as')
      reader.name()
      if (range.alias.colnames) reader.list(() => reader.name())
      version = this.claim(start, reader)
    }
    if (isCte && version) {
      const position = positionAt(this.sql, start)
      throw new SqlError('wrong_object_type', `WITH query "${range.relname}" has no earlier versions`, { position })
    }
    const metadata = isCte ? undefined : metadataOf(this.text.slice(start, end))
    if (!version && !metadata) return undefined
    return { kind: 'table', start, end, parts, metadata, version, qualifiers: this.qualifiersOf(range) }
  }

  /** The clause between the token that was just read and the next. */
  private claim(offset: number, reader: TokenReader): VersionClause | undefined {
    const [from, to] = [offset + (reader.peek(-1)?.end ?? 0), offset + (reader.peek()?.start ?? Infinity)]
    const clause = [...this.unclaimed].find(({ start }) => from <= start && start < to)
    if (clause) this.unclaimed.delete(clause)
    return clause
  }

  private qualifiersOf(range: RangeVar): TableReference['qualifiers'] {
    return this.items.columns
      .filter((column) => column.range === range)
      .map(({ location, names }) => {
        const { start, reader, passed } = this.readerAt(location)
        for (const _ of names.slice(1)) {
          reader.name()
          reader.expect('.')
        }
        return { start, end: passed(), schema: names.at(-2) ?? '' }
      })
  }

  private call({ funcname = [], location }: FuncCall): CallReference | undefined {
    const [schema, name = '', more] = funcname.map(literalOf)
    if (schema !== 'iceberg' || more || !isPathFunction(name)) return undefined
    const { start, reader, passed } = this.readerAt(location)
    reader.qualifiedName()
    const given = reader.list(() => {
      const label = ['path', 'version'].find((word) => reader.take(word, '=', '>') || reader.take(word, ':', '='))
      const from = start + (reader.peek()?.start ?? 0)
      reader.textUntil(',')
      return { label, start: from, end: passed() }
    })
    const labelled = new Map(given.map(({ label, ...span }, i) => [label ?? ['path', 'version'][i], span]))
    const [path, expression] = [labelled.get('path'), labelled.get('version')]
    if (!path || given.length !== (expression ? 2 : 1)) {
      throw new SqlError('undefined_function', `function iceberg.${name} takes a path and an optional version`, {
        position: positionAt(this.sql, start),
      })
    }
    return { kind: 'call', start, end: passed(), name, path, version: expression && { by: 'version', expression } }
  }

  /** Reads on from a node's location, which counts bytes. `passed` gives the end of what has been read. */
  private readerAt(location = 0): Readonly<{ start: number; reader: TokenReader; passed(): number }> {
    const start = this.bytes.toString('utf8', 0, location).length
    const reader = new TokenReader(this.text.slice(start))
    return { start, reader, passed: () => start + (reader.peek(-1)?.end ?? 0) }
  }
}

/** Goes by the name as it was written, since PostgreSQL would cut the suffix off a long one. */
function metadataOf(written: string): TableReference['metadata'] {
  const suffix = METADATA_NAME.exec(written)?.[1]
  const kind = METADATA_TABLES.find((one) => one === (written.endsWith('"') ? suffix : suffix?.toLowerCase()))
  return kind && { kind, of: new TokenReader(written.replace(METADATA_NAME, '')).qualifiedName().parts }
}
