import type { SqlType } from '../../common/types/index.js'
import type {
  AggregateCall,
  Change,
  ColumnRef,
  Cte,
  Expr,
  Plan,
  PlanOf,
  Projection,
  WindowCall,
} from '../../planner/plan/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'

/** The query has a shape that a plan cannot express, so PostgreSQL must run its text over filled shadow tables. */
export class Inexpressible extends Error {}

/** The keys in `Scope.ranges` of RETURNING's `old` and `new`: their `varreturningtype`, negated. */
export const [OLD_ROW, NEW_ROW] = [-1, -2]

/** Lowers an expression within the scope of its caller. */
export type Lower = (node: TreeNode) => Expr

/** What the lowering of one statement shares. */
export type LoweringContext = Readonly<{
  catalog: CatalogCache
  nextId(): number
  /** The range table entry of a subquery that PostgreSQL is to run as it stands, over filled shadow tables. */
  verbatim?: TreeNode
  /** Queries and expressions nest in each other; this is the way back from an expression to a query. */
  lowerQuery(query: TreeNode, outer: Scope): Plan
  /** Takes note of a change in a WITH clause, which may read these CTEs, and returns its index. */
  addChange(query: TreeNode, outer: Scope, ctes: readonly Cte[]): number
}>

/** One level of query while it is lowered. Expressions leave here the calls that need a plan node of their own. */
export class Scope {
  /** What the columns of each range table entry stand for. Index 0 is the whole row, where it is used. */
  readonly ranges = new Map<number, (Expr | undefined)[]>()
  /** A function for each CTE, which makes the plan of one reference to it. */
  readonly ctes = new Map<string, (columns: readonly SqlType[]) => Plan>()
  /** What stands for each use of a column that a grouped query has not grouped by. */
  readonly ungrouped = new Map<TreeNode, Expr>()
  readonly aggregates: AggregateCall[] = []
  readonly groupings: PlanOf<'aggregate'>['groupings'][number][] = []
  readonly windows: WindowCall[] = []
  readonly expansions: Projection[] = []
  /** What a CASETESTEXPR stands for. */
  subject: Expr | undefined
  /** The columns of the subquery whose test is being lowered. */
  subqueryColumns: readonly ColumnRef[] = []
  /** The LOCATORS of the table that the statement changes, once it has been scanned. */
  locators: readonly ColumnRef[] = []
  /** A column of the subquery in `SET (a, b) = (SELECT …)`. */
  assignedField: ((subLinkId: number, number: number) => Expr) | undefined
  mergeAction: Expr | undefined
  depth = 0
  private readonly targets = new Map<TreeNode, Expr>()

  constructor(
    readonly query: TreeNode,
    readonly statement: LoweringContext,
    readonly outer?: Scope,
  ) {}

  get catalog(): CatalogCache {
    return this.statement.catalog
  }

  /** The OID of the table that the statement changes. */
  get resultRelation(): number {
    return this.range(this.query.number('resultRelation')).number('relid')
  }

  up(levels: number): Scope {
    return levels === 0 ? this : required(this.outer).up(levels - 1)
  }

  newColumn(type: SqlType): ColumnRef {
    return { kind: 'column', type, id: this.statement.nextId() }
  }

  projection(expr: Expr): Projection {
    return { column: this.newColumn(expr.type), expr }
  }

  /** An entry of the select list is lowered once, though windows refer to it too. */
  target(entry: TreeNode, lower: Lower): Expr {
    const expr = this.targets.get(entry) ?? lower(entry.node('expr'))
    this.targets.set(entry, expr)
    return expr
  }

  range(index: number): TreeNode {
    return required(this.query.list('rtable')[index - 1] as TreeNode | undefined)
  }
}

const COMMANDS: Readonly<Record<number, Change['command']>> = { 2: 'UPDATE', 3: 'INSERT', 4: 'DELETE', 5: 'MERGE' }

/** Undefined for a SELECT, and for DO NOTHING. */
export const commandOf = (node: TreeNode): Change['command'] | undefined => COMMANDS[node.number('commandType')]

export function required<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Inexpressible()
  return value
}
