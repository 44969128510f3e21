import { SqlError } from '../../common/errors/index.js'
import { type SqlField, type SqlType, TYPES } from '../../common/types/index.js'
import type { TableDefinition } from '../../lake/table/index.js'

/** What lowering may ask of the analysing instance. */
export type Lookups = Readonly<{
  /** Runs as the superuser with `search_path = pg_catalog`, and returns text. */
  query(sql: string, parameters?: readonly string[]): (string | null)[][]
  /** The SQL of a tree without columns. */
  deparse(nodeText: string): string
  shadowOf(oid: number): TableDefinition | undefined
  /** Changes whenever the embedded PostgreSQL's catalog does. */
  version: number
}>

export type Routine = Readonly<{
  name: string
  /** How PostgreSQL's SQL names it. */
  sql: string
  /** A name that is not built in is qualified, so that it matches no engine's signature. */
  listedName: string
  argumentTypes: readonly string[]
}>

type FunctionEntry = Routine & Readonly<{ volatility: string }>

export type Collation = Readonly<{
  sql: string
  /** The ICU locale that orders its text. Without one, text is in the order of its bytes. */
  locale?: string
  /** Whether it changes the case of letters, or classes them, unlike the default collation. */
  hasOwnLetters: boolean
}>

const BUILT_IN = 'pg_catalog'
const namespaceOf = (column: string): string => `${column}::regnamespace`

/** The catalog entries that a tree refers to by OID, each looked up once. */
export class CatalogCache {
  constructor(
    readonly lookups: Lookups,
    private readonly known: Map<string, unknown>,
  ) {}

  type(oid: number): SqlType {
    return this.remember('type', oid, () => {
      const [schema, name = '', quoted, element, relation] = this.row(
        `select ${namespaceOf('typnamespace')}, typname, quote_ident(typname),
           (select e.oid from pg_type e where e.typarray = t.oid), nullif(typrelid, 0)
         from pg_type t where oid = $1`,
        oid,
      )
      const sql = `${schema}.${quoted}`
      const scalar = Object.values(TYPES).find((type) => type.oid === oid)
      return {
        ...(scalar ?? { oid, name: schema === BUILT_IN ? name : sql, sql }),
        ...(element && { element: this.type(Number(element)) }),
        ...(relation && { fields: this.attributes(Number(relation)) }),
      }
    })
  }

  arrayType(element: number): SqlType {
    const find = (): SqlType => this.type(Number(this.row('select typarray from pg_type where oid = $1', element)[0]))
    return this.remember('array', element, find)
  }

  /** The types of a function's OUT parameters. */
  outputTypes(routine: number): readonly SqlType[] {
    return this.remember('outputs', routine, () =>
      this.lookups
        .query(
          `select type from pg_proc, unnest(proallargtypes, proargmodes) with ordinality as a(type, mode, place)
           where oid = $1 and mode in ('o', 'b', 't') order by place`,
          [String(routine)],
        )
        .map(([type]) => this.type(Number(type))),
    )
  }

  attributes(relation: number): readonly SqlField[] {
    return this.remember('attributes', relation, () =>
      this.lookups
        .query(
          'select attname, atttypid, atttypmod from pg_attribute where attrelid = $1 and attnum > 0 order by attnum',
          [String(relation)],
        )
        .map(([name, type, typmod]) => ({ name: name ?? '', type: this.type(Number(type)), typmod: Number(typmod) })),
    )
  }

  rowType(relation: number): SqlType {
    const find = (): SqlType => this.type(Number(this.row('select reltype from pg_class where oid = $1', relation)[0]))
    return this.remember('row', relation, find)
  }

  requiredColumns(relation: number): readonly Readonly<{ number: number; name: string }>[] {
    const sql = 'select attnum, attname from pg_attribute where attrelid = $1 and attnum > 0 and attnotnull order by 1'
    return this.remember('required', relation, () =>
      this.lookups
        .query(sql, [String(relation)])
        .map(([number, name]) => ({ number: Number(number), name: name ?? '' })),
    )
  }

  primaryKey(relation: number): readonly string[] {
    const sql = `select attname from pg_constraint join pg_attribute on attrelid = conrelid and attnum = any(conkey)
      where conrelid = $1 and contype = 'p'`
    return this.remember('key', relation, () => this.lookups.query(sql, [String(relation)]).map(([name]) => name ?? ''))
  }

  checks(relation: number): readonly Readonly<{ name: string; tree: string }>[] {
    const sql = `select conname, conbin from pg_constraint where conrelid = $1 and contype = 'c' and conenforced order by 1`
    return this.remember('checks', relation, () =>
      this.lookups.query(sql, [String(relation)]).map(([name, tree]) => ({ name: name ?? '', tree: tree ?? '' })),
    )
  }

  relationName(oid: number): string {
    return this.remember('relation', oid, () =>
      this.row(`select ${namespaceOf('relnamespace')}, quote_ident(relname) from pg_class where oid = $1`, oid).join(
        '.',
      ),
    )
  }

  function(oid: number): FunctionEntry {
    return this.remember('function', oid, () => {
      const [schema, name = '', quoted, types, volatility = 'v'] = this.row(
        `select ${namespaceOf('pronamespace')}, proname, quote_ident(proname), proargtypes, provolatile
         from pg_proc where oid = $1`,
        oid,
      )
      return { ...this.routine(schema, name, `${schema}.${quoted}`, types), volatility }
    })
  }

  operator(oid: number): Routine {
    return this.remember('operator', oid, () => {
      const [schema, name = '', types] = this.row(
        `select ${namespaceOf('oprnamespace')}, oprname, concat_ws(' ', nullif(oprleft, 0), oprright)
         from pg_operator where oid = $1`,
        oid,
      )
      return this.routine(schema, name, `OPERATOR(${schema}.${name})`, types)
    })
  }

  /** Those of the C library sort as ICU does for their language, and have the default's letters. */
  collation(oid: number): Collation {
    return this.remember('collation', oid, () => {
      const [schema, quoted, provider, name = ''] = this.row(
        `select ${namespaceOf('collnamespace')}, quote_ident(collname), collprovider, coalesce(colllocale, collcollate)
         from pg_collation where oid = $1`,
        oid,
      )
      const language = provider === 'c' ? /^[a-z]+(?=_)/.exec(name)?.[0] : undefined
      const hasOwnLetters = !language && !name.startsWith('C.')
      return { sql: `${schema}.${quoted}`, locale: provider === 'i' ? name : language, hasOwnLetters }
    })
  }

  columnCollations(relation: number): readonly number[] {
    const sql = 'select distinct attcollation from pg_attribute where attrelid = $1'
    return this.remember('collations', relation, () =>
      this.lookups
        .query(sql, [String(relation)])
        .flat()
        .map(Number),
    )
  }

  isCollatable({ oid }: SqlType): boolean {
    const find = (): boolean => this.row('select typcollation from pg_type where oid = $1', oid)[0] !== '0'
    return this.remember('collatable', oid, find)
  }

  private routine(schema: string | undefined, name: string, sql: string, types = ''): Routine {
    const argumentTypes = types === '' ? [] : types.split(' ').map((oid) => this.type(Number(oid)).name)
    return { name, sql, listedName: schema === BUILT_IN ? name : sql, argumentTypes }
  }

  private row(sql: string, oid: number): (string | undefined)[] {
    const [row] = this.lookups.query(sql, [String(oid)])
    if (!row) throw new SqlError('internal_error', `cache lookup failed for object ${oid}`)
    return row.map((value) => value ?? undefined)
  }

  private remember<Value>(kind: string, oid: number, find: () => Value): Value {
    const key = `${kind} ${oid}`
    if (!this.known.has(key)) this.known.set(key, find())
    return this.known.get(key) as Value
  }
}

export function signatureOf({ listedName, argumentTypes }: Routine, count = argumentTypes.length): string {
  return `${listedName}(${argumentTypes.slice(0, count).join(',')})`
}
