import { type Datum, identifier, stringLiteral } from '../../common/types/index.js'
import {
  type AggregateCall,
  type Constant,
  columnsOf,
  type Expr,
  fillSyntax,
  type Plan,
  type Scan,
  type SortKey,
  type Subquery,
  type WindowCall,
} from '../../planner/plan/index.js'
import { isLocator, type PlanColumns } from './columns.js'

const LONGEST_TEXT = 400
const OPERATORS: Readonly<Record<string, string>> = {
  '~~': 'like',
  '!~~': 'not like',
  '~~*': 'ilike',
  '!~~*': 'not ilike',
}

const clipped = (text: string): string => (text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text)

export const quoted = (name: string): string => (/^[a-z_][a-z\d_$]*$/.test(name) ? name : identifier(name))

/** A plan's SQL names everything in full, so that no search path can change its meaning. */
function unqualified(sql: string): string {
  return sql
    .replace(/operator\("?pg_catalog"?\.([^)]+)\)/gi, (_, name: string) => OPERATORS[name] ?? name)
    .replace(/"?pg_catalog"?\.(?:"([a-z_\d]+)")?/g, '$1')
}

/** Takes off a pair of brackets that encloses all of the text. */
function bare(text: string): string {
  if (!text.startsWith('(') || !text.endsWith(')')) return text
  let depth = 0
  for (const [character] of text.slice(0, -1).matchAll(/'[^']*'|"[^"]*"|[()]/g)) {
    if (character === '(') depth++
    if (character === ')' && --depth === 0) return text
  }
  return bare(text.slice(1, -1))
}

function literalText(value: Datum, isNumeric: boolean): string {
  if (Array.isArray(value)) return `array[${value.map((element) => literalText(element, isNumeric)).join(', ')}]`
  return typeof value === 'string' && !isNumeric ? stringLiteral(value) : String(value)
}

function constantText({ value, type, sql }: Constant): string {
  if (value !== undefined) return literalText(value, (type.element ?? type).name === 'numeric')
  return unqualified(sql.endsWith(`)::${type.sql}`) ? sql.slice(1, -type.sql.length - 3) : sql)
}

/** Puts the parts of a plan back into the user's names. The text is for reading, and need not run. */
export class Wording {
  readonly #texts = new Map<number, string>()

  constructor(readonly columns: PlanColumns) {}

  /** The second scan of a table is `name_1`, as in PostgreSQL's plans. */
  aliasOf(scan: Scan): string {
    const number = this.columns.scans.filter(({ table }) => table.name === scan.table.name).indexOf(scan)
    return quoted(number > 0 ? `${scan.table.name}_${number}` : scan.table.name)
  }

  list(exprs: readonly Expr[]): string {
    return clipped([...new Set(exprs.map((expr) => bare(this.#text(expr))))].join(', '))
  }

  conjunction(conjuncts: readonly Expr[]): string {
    const needsBrackets = (expr: Expr): boolean =>
      conjuncts.length > 1 && expr.kind === 'call' && expr.signature === 'or'
    return conjuncts.map((expr) => (needsBrackets(expr) ? this.#text(expr) : this.list([expr]))).join(' and ')
  }

  order(keys: readonly SortKey[]): string {
    const keyText = ({ expr, descending, nullsFirst }: SortKey): string => {
      const nulls = nullsFirst === descending ? '' : ` nulls ${nullsFirst ? 'first' : 'last'}`
      return `${this.list([expr])}${descending ? ' desc' : ''}${nulls}`
    }
    return keys.map(keyText).join(', ')
  }

  #text(expr: Expr): string {
    switch (expr.kind) {
      case 'column': {
        const text = this.#texts.get(expr.id) ?? clipped(this.#columnText(expr.id))
        this.#texts.set(expr.id, text)
        return text
      }
      case 'constant':
        return clipped(constantText(expr))
      case 'call': {
        const syntax = expr.syntax.map((piece) => (typeof piece === 'string' ? unqualified(piece) : piece))
        const text = fillSyntax(syntax, (i) => this.#text(expr.args[i] as Expr))
        return clipped(text.replace(/^\(([\w.]+)\)::/, '$1::'))
      }
      case 'subquery':
        return this.#subqueryText(expr)
    }
  }

  #columnText(id: number): string {
    const definition = this.columns.definitionOf({ id })
    switch (definition?.kind) {
      case 'stored': {
        const { scan, source } = definition
        const isShared = (other: Scan): boolean =>
          other !== scan && other.columns.some((one) => one.source.name === source.name)
        const name = quoted(isLocator(source) ? source.name.slice(1) : source.name)
        return this.columns.scans.some(isShared) ? `${this.aliasOf(scan)}.${name}` : name
      }
      case 'computed':
        return definition.exprs[0] ? this.#text(definition.exprs[0]) : '?column?'
      case 'call':
        return this.#callText(definition.call)
      default:
        return definition?.name ?? '?column?'
    }
  }

  #callText(call: AggregateCall | WindowCall): string {
    const order = call.order.length > 0 ? `order by ${this.order(call.order)}` : ''
    const args = call.star
      ? '*'
      : `${call.distinct ? 'distinct ' : ''}${call.args.map((arg) => this.list([arg])).join(', ')}`
    const applied = call.withinGroup ? `(${args}) within group (${order})` : `(${`${args} ${order}`.trim()})`
    const filter = call.filter ? ` filter (where ${this.list([call.filter])})` : ''
    return `${unqualified(call.name)}${applied}${filter}${'partition' in call ? this.#overText(call) : ''}`
  }

  #overText({ partition, windowOrder }: WindowCall): string {
    const clauses = [
      partition.length > 0 ? `partition by ${this.list(partition)}` : '',
      windowOrder.length > 0 ? `order by ${this.order(windowOrder)}` : '',
    ]
    return ` over (${clauses.join(' ').trim()})`
  }

  #subqueryText(subquery: Subquery): string {
    const rows = this.#selectText(subquery.plan, subquery.test === 'exists')
    if (!('left' in subquery)) return subquery.test === 'scalar' ? rows : `${subquery.test} ${rows}`
    return `(${this.#text(subquery.left)} ${unqualified(subquery.operator.sql)} ${subquery.test} ${rows})`
  }

  #selectText(plan: Plan, ignoresValues: boolean): string {
    const tables = [...this.columns.scansUnder(plan)].map((scan) => this.aliasOf(scan)).join(', ')
    const words = ['select', ignoresValues ? '' : this.list(columnsOf(plan)), tables && `from ${tables} ...`]
    return `(${words.filter(Boolean).join(' ')})`
  }
}
