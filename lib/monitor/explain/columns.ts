import type { Column, TableDefinition, TableName } from '../../lake/table/index.js'
import type { Scan } from '../../planner/plan/index.js'
import {
  type AggregateCall,
  type ColumnRef,
  columnsOf,
  type Expr,
  operandsOf,
  type Plan,
  visitPlan,
} from '../../planner/plan/index.js'

/** Where a column's values come from. */
export type ColumnDefinition =
  | Readonly<{ kind: 'stored'; scan: Scan; source: Column }>
  /** One expression for each branch that can give it. */
  | Readonly<{ kind: 'computed'; exprs: readonly Expr[] }>
  | Readonly<{ kind: 'call'; call: AggregateCall; operands: readonly Expr[]; input: Plan }>
  | Readonly<{ kind: 'named'; name: string }>

/** The name that the user knows. A version of a table, or one of its metadata tables, has a hidden schema. */
export const visibleName = ({ schema, name, standsFor }: TableDefinition): TableName => ({
  schema: standsFor?.schema ?? schema,
  name,
})

export const dottedName = ({ schema, name }: TableName): string => `${schema}.${name}`

/** No name of a table's own column holds a NUL. */
export const isLocator = ({ name }: Column): boolean => name.startsWith('\0')

/** The columns of some plans, each with its definition. */
export class PlanColumns {
  readonly scans: Scan[] = []
  readonly #definitions = new Map<number, ColumnDefinition>()
  readonly #ctes = new Map<number, Plan>()

  constructor(plans: readonly Plan[]) {
    for (const plan of plans) visitPlan(plan, { plan: (node) => this.#declare(node) })
  }

  definitionOf({ id }: Pick<ColumnRef, 'id'>): ColumnDefinition | undefined {
    return this.#definitions.get(id)
  }

  /** Visits the definition of each column that an expression's value is made from, once. */
  trace(start: Expr, visit: (definition: ColumnDefinition) => void, onSubquery?: (plan: Plan) => void): void {
    const seen = new Set<number>()
    const pending = [start]
    for (let expr = pending.pop(); expr; expr = pending.pop()) {
      pending.push(...operandsOf(expr))
      if (expr.kind === 'subquery') onSubquery?.(expr.plan)
      if (expr.kind === 'subquery' && expr.test !== 'exists') pending.push(...columnsOf(expr.plan))
      if (expr.kind !== 'column' || seen.has(expr.id)) continue
      seen.add(expr.id)
      const definition = this.definitionOf(expr)
      if (definition) visit(definition)
      if (definition?.kind === 'computed') for (const one of definition.exprs) pending.push(one)
      if (definition?.kind === 'call') pending.push(...definition.operands)
    }
  }

  /** The scans that must have been read before the expression can be computed. */
  scansOf(expr: Expr): Set<Scan> {
    const scans = new Set<Scan>()
    const addAll = (plan: Plan): void => void this.scansUnder(plan, scans)
    const add = (definition: ColumnDefinition): void => {
      if (definition.kind === 'stored') scans.add(definition.scan)
      if (definition.kind === 'call') addAll(definition.input)
    }
    this.trace(expr, add, addAll)
    return scans
  }

  /** Those of its subqueries, and of the CTEs that it reads, too. */
  scansUnder(plan: Plan, scans = new Set<Scan>(), ctes = new Set<number>()): Set<Scan> {
    visitPlan(plan, {
      plan: (node) => {
        if (node.kind === 'scan') scans.add(node)
        const cte = node.kind === 'cte' && !ctes.has(node.id) && ctes.add(node.id) && this.#ctes.get(node.id)
        if (cte) this.scansUnder(cte, scans, ctes)
      },
    })
    return scans
  }

  #declare(node: Plan): void {
    switch (node.kind) {
      case 'scan':
        if (!this.scans.includes(node)) this.scans.push(node)
        for (const { column, source } of node.columns) this.#define(column, { kind: 'stored', scan: node, source })
        break
      case 'catalog':
        for (const { column, name } of node.columns) this.#define(column, { kind: 'named', name })
        break
      case 'with':
        for (const { id, plan } of node.ctes) this.#ctes.set(id, plan)
        break
      case 'cte':
        this.#defineByPosition(
          node.columns,
          [this.#ctes.get(node.id)].flatMap((plan) => (plan ? [columnsOf(plan)] : [])),
        )
        break
      case 'set':
        this.#defineByPosition(node.columns, node.inputs.map(columnsOf))
        break
      case 'values':
        this.#defineByPosition(node.columns, node.rows)
        break
      case 'function':
        for (const column of node.columns) this.#define(column, { kind: 'computed', exprs: node.calls })
        break
      case 'project':
      case 'expand':
        for (const { column, expr } of node.projections) this.#defineAs(column, expr)
        break
      case 'aggregate':
        for (const { column, expr } of node.keys) this.#defineAs(column, expr)
        for (const { column } of node.groupings) this.#define(column, { kind: 'named', name: 'grouping()' })
        for (const call of node.calls) this.#defineCall(call, node.input, [])
        break
      case 'window':
        for (const call of node.calls) {
          this.#defineCall(call, node.input, [...call.partition, ...call.windowOrder.map(({ expr }) => expr)])
        }
    }
  }

  #define({ id }: ColumnRef, definition: ColumnDefinition): void {
    this.#definitions.set(id, definition)
  }

  #defineAs(column: ColumnRef, expr: Expr): void {
    if (expr.kind !== 'column' || expr.id !== column.id) this.#define(column, { kind: 'computed', exprs: [expr] })
  }

  #defineByPosition(columns: readonly ColumnRef[], branches: readonly (readonly Expr[])[]): void {
    for (const [i, column] of columns.entries()) {
      this.#define(column, { kind: 'computed', exprs: branches.flatMap((branch) => branch[i] ?? []) })
    }
  }

  #defineCall(call: AggregateCall, input: Plan, more: readonly Expr[]): void {
    const operands = [
      ...call.args,
      ...call.order.map(({ expr }) => expr),
      ...(call.filter ? [call.filter] : []),
      ...more,
    ]
    this.#define(call.column, { kind: 'call', call, operands, input })
  }
}
