// What a query gets to see of the schema `sys` in PostgreSQL's catalog.
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { forEachNode, type QueryReferences } from './references.js'

/** `sys` is kept from the queries that do not ask for it, so that it stays out of clients' lists of tables. */
export type SystemSchemaVisibility =
  /** It is a schema like any other. */
  | 'listed'
  /** Its names can be resolved and printed, but its tables do not count as tables. */
  | 'unlisted'
  /** It does not exist. */
  | 'hidden'

const FIRST_USER_OID = 16_384
const PG_POLICY = 3256
/** name, text and varchar, and the arrays of each. */
const TEXT_TYPES = [19, 25, 1043, 1003, 1009, 1015]
/** oid, regclass, regtype and regnamespace. */
const OBJECT_TYPES = [26, 2205, 2206, 4089]

/** As a word of a constant: `sys`, `sys%`, `sys.pools`, `{sys}`, or psql's pattern `^(sys)$`. */
const ITS_NAME = new RegExp(`\\b${SYSTEM_SCHEMA}\\b`, 'i')
const MATCHING_OPERATORS = ['=', '~~', '~~*', '~', '~*', '^@']

/** These print a view that may read `sys`, or look up a name that is known only as they run. */
const NEEDS_NAMES = /^(pg_get_(view|rule)def|to_reg(class|type|namespace)|regclass)$/
/** These take a name too, but clients also call them for each row of a list. */
const TAKES_NAME = /^has_\w+_privilege$/

const ANY_IN_SCHEMA = `
  select from pg_namespace n where nspname = '${SYSTEM_SCHEMA}' and (n.oid = any($1)
    or exists (select from pg_class where oid = any($1) and relnamespace = n.oid)
    or exists (select from pg_type where oid = any($1) and typnamespace = n.oid))`

export function systemSchemaFor(
  query: TreeNode,
  { tables, functions, permissions }: QueryReferences,
  catalog: CatalogCache,
): SystemSchemaVisibility {
  const readsCatalog = permissions.some(({ relation }) => relation < FIRST_USER_OID)
  const readsIt = tables.some(({ table }) => table.schema === SYSTEM_SCHEMA)
  if (readsIt || asksForIt(query, readsCatalog, catalog)) return 'listed'
  const needsNames =
    functions.some((name) => NEEDS_NAMES.test(name) || (!readsCatalog && TAKES_NAME.test(name))) ||
    permissions.some(({ relation }) => relation === PG_POLICY)
  return needsNames ? 'unlisted' : 'hidden'
}

/** As `attrelid = 'sys.pools'::regclass` and `table_schema = 'sys'` do. */
function asksForIt(query: TreeNode, readsCatalog: boolean, catalog: CatalogCache): boolean {
  const oids: number[] = []
  let isMatched = false
  forEachNode(query, (node) => {
    const isComparison = node.tag === 'OPEXPR' || node.tag === 'SCALARARRAYOPEXPR'
    if (isComparison && readsCatalog) isMatched ||= matchesItsName(node, catalog)
    if (isConstantOf(node, OBJECT_TYPES)) oids.push(bytesOf(node).readUInt32LE())
  })
  const ofUsers = oids.filter((oid) => oid >= FIRST_USER_OID)
  return isMatched || (ofUsers.length > 0 && catalog.lookups.query(ANY_IN_SCHEMA, [`{${ofUsers}}`]).length > 0)
}

/** Whether an operator looks for `sys` in a column. */
function matchesItsName(comparison: TreeNode, catalog: CatalogCache): boolean {
  let [hasName, hasColumn] = [false, false]
  forEachNode(comparison, (node) => {
    hasName ||= isConstantOf(node, TEXT_TYPES) && ITS_NAME.test(bytesOf(node).toString('latin1'))
    hasColumn ||= node.tag === 'VAR'
  })
  return hasName && hasColumn && MATCHING_OPERATORS.includes(catalog.operator(comparison.number('opno')).name)
}

const isConstantOf = (node: TreeNode, types: readonly number[]): boolean =>
  node.tag === 'CONST' && types.includes(node.number('consttype')) && !node.flag('constisnull')

const bytesOf = (constant: TreeNode): Buffer => Buffer.from(constant.numbers('constvalue'))
