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
const [NAME, TEXT] = [19, 25]
/** regclass, regtype and regnamespace. */
const OBJECT_TYPES = [2205, 2206, 4089]
const VARLENA_HEADER = 4

/** The second is how psql spells the pattern `sys.*`. */
const PATTERNS = [SYSTEM_SCHEMA, `^(${SYSTEM_SCHEMA})$`]
const MATCHING_OPERATORS = ['=', '~~', '~']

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
  if (tables.some(({ table }) => table.schema === SYSTEM_SCHEMA) || asksForIt(query, catalog)) return 'listed'
  const readsCatalog = permissions.some(({ relation }) => relation < FIRST_USER_OID)
  const needsNames =
    functions.some((name) => NEEDS_NAMES.test(name) || (!readsCatalog && TAKES_NAME.test(name))) ||
    permissions.some(({ relation }) => relation === PG_POLICY)
  return needsNames ? 'unlisted' : 'hidden'
}

/** As `attrelid = 'sys.pools'::regclass` and `table_schema = 'sys'` do. */
function asksForIt(query: TreeNode, catalog: CatalogCache): boolean {
  const oids: number[] = []
  let isMatched = false
  forEachNode(query, (node) => {
    if (node.tag === 'OPEXPR' || node.tag === 'SCALARARRAYOPEXPR') isMatched ||= matchesItsName(node, catalog)
    if (isConstantOf(node, OBJECT_TYPES)) oids.push(bytesOf(node).readUInt32LE())
  })
  const ofUsers = oids.filter((oid) => oid >= FIRST_USER_OID)
  return isMatched || (ofUsers.length > 0 && catalog.lookups.query(ANY_IN_SCHEMA, [`{${ofUsers}}`]).length > 0)
}

/** Whether an operator looks for `sys` among values of the type `name`, which only the catalog has. */
function matchesItsName(comparison: TreeNode, catalog: CatalogCache): boolean {
  let found = false
  forEachNode(comparison, (node) => {
    found ||= isConstantOf(node, [NAME, TEXT]) && PATTERNS.includes(textOf(node))
  })
  if (!found) return false
  const { name, argumentTypes } = catalog.operator(comparison.number('opno'))
  return argumentTypes[0] === 'name' && MATCHING_OPERATORS.includes(name)
}

const isConstantOf = (node: TreeNode, types: readonly number[]): boolean =>
  node.tag === 'CONST' && types.includes(node.number('consttype')) && !node.flag('constisnull')

const bytesOf = (constant: TreeNode): Buffer => Buffer.from(constant.numbers('constvalue'))

function textOf(constant: TreeNode): string {
  const bytes = bytesOf(constant)
  const isName = constant.number('consttype') === NAME
  return isName ? bytes.toString('utf8', 0, bytes.indexOf(0)) : bytes.toString('utf8', VARLENA_HEADER)
}
