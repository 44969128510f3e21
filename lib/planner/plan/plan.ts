import type { Column, TableDefinition } from '../../lake/table/index.js'
import type { Call, ColumnRef, Constant, Expr } from './expr.js'

export type Projection = Readonly<{ column: ColumnRef; expr: Expr }>

export type SortKey = Readonly<{ expr: Expr; descending: boolean; nullsFirst: boolean }>

/** A call of an aggregate or window function, and the column that holds its result. */
export type AggregateCall = Readonly<{
  column: ColumnRef
  signature: string
  /** The function's qualified name in PostgreSQL. */
  name: string
  args: readonly Expr[]
  /** Written `f(*)`. */
  star?: boolean
  distinct?: boolean
  order: readonly SortKey[]
  /** An ordered-set aggregate: `args` are the direct arguments, and `order` is the WITHIN GROUP clause. */
  withinGroup?: boolean
  filter?: Expr
}>

export type FrameBound =
  | Readonly<{ kind: 'UNBOUNDED PRECEDING' | 'CURRENT ROW' | 'UNBOUNDED FOLLOWING' }>
  | Readonly<{ kind: 'PRECEDING' | 'FOLLOWING'; offset: Constant }>

export type WindowFrame = Readonly<{
  unit: 'ROWS' | 'RANGE' | 'GROUPS'
  start: FrameBound
  end: FrameBound
  exclude?: 'CURRENT ROW' | 'GROUP' | 'TIES'
}>

export type WindowCall = AggregateCall &
  Readonly<{ partition: readonly Expr[]; windowOrder: readonly SortKey[]; frame?: WindowFrame }>

/** A recursive CTE's plan is a union of its first rows and of the step that refers to it. */
export type Cte = Readonly<{
  id: number
  plan: Plan
  recursive: boolean
  volatile: boolean
  /** Set on a recursive one whose readers may stop before its last row. */
  mayStopEarly?: boolean
}>

type Nodes = {
  scan: { table: TableDefinition; columns: readonly Readonly<{ column: ColumnRef; source: Column }>[] }
  /** A relation that only PostgreSQL holds, such as one of its catalogs. */
  catalog: { name: string; columns: readonly Readonly<{ column: ColumnRef; name: string }>[] }
  /** A query without FROM reads one row of no columns. */
  values: { columns: readonly ColumnRef[]; rows: readonly (readonly Expr[])[] }
  /** Set-returning functions in FROM, side by side. With `ordinality`, the last column numbers the rows. */
  function: { calls: readonly Call[]; columns: readonly ColumnRef[]; ordinality: boolean }
  cte: { id: number; columns: readonly ColumnRef[] }
  with: { ctes: readonly Cte[]; input: Plan }
  sample: { input: Plan; percent: Constant; seed?: Constant }
  filter: { input: Plan; condition: Expr }
  /** Nothing above it may be computed for a row that its input leaves out, unless it is leakproof. */
  barrier: { input: Plan }
  /** A column that is only passed on keeps its id. */
  project: { input: Plan; projections: readonly Projection[] }
  /** Set-returning functions in a select list, side by side, added to the input's columns. */
  expand: { input: Plan; projections: readonly Projection[] }
  /** With `lateral`, the right side refers to the left. */
  join: { type: 'inner' | 'left' | 'right' | 'full'; left: Plan; right: Plan; condition?: Expr; lateral: boolean }
  /** `sets` and `groupings` name keys by their index. */
  aggregate: {
    input: Plan
    keys: readonly Projection[]
    sets?: readonly (readonly number[])[]
    calls: readonly AggregateCall[]
    groupings: readonly Readonly<{ column: ColumnRef; keys: readonly number[] }>[]
  }
  /** Adds its calls to the input's columns. */
  window: { input: Plan; calls: readonly WindowCall[] }
  /** Of the rows with equal keys, keeps the first in `order`. */
  distinct: { input: Plan; keys: readonly Expr[]; order: readonly SortKey[] }
  sort: { input: Plan; keys: readonly SortKey[] }
  /** With `ties`, the input is a sort. */
  limit: { input: Plan; count?: Expr; offset?: Expr; ties: boolean }
  /** The inputs' columns match by position. Only a union has more than two inputs. */
  set: {
    operator: 'UNION' | 'INTERSECT' | 'EXCEPT'
    all: boolean
    inputs: readonly Plan[]
    columns: readonly ColumnRef[]
  }
}

export type PlanOf<Kind extends keyof Nodes> = Readonly<{ kind: Kind }> & Readonly<Nodes[Kind]>

export type Plan = { [Kind in keyof Nodes]: PlanOf<Kind> }[keyof Nodes]

/** A whole query: its columns are the result's, in order. Immutable plain data, shared by all its executions. */
export type QueryPlan = Plan

export type Scan = PlanOf<'scan'>
