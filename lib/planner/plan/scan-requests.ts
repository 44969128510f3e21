import type { Datum, SqlType } from '../../common/types/index.js'
import { type Comparison, EVERY_ROW, type Predicate, type ScanRequest } from '../../lake/table/index.js'
import { type ConstantValues, knownValue } from './bindings.js'
import { type Call, type Expr, nameOf } from './expr.js'
import { asValueOf, WIDENING } from './narrowing.js'
import type { Plan, PlanOf } from './plan.js'
import { visitPlan } from './walk.js'

const NOTHING: Predicate = { kind: 'or', operands: [] }

const COMMUTATORS: Record<Comparison, Comparison> = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' }
const NEGATED: Record<Comparison, Comparison> = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' }

/** What each scan must read: its columns, and what the filter above it says of the rows. */
export function scanRequests(plan: Plan, constants: ConstantValues): Map<PlanOf<'scan'>, ScanRequest> {
  const requests = new Map<PlanOf<'scan'>, ScanRequest>()
  const add = (scan: PlanOf<'scan'>, filter: Predicate): void => {
    requests.set(scan, { columns: scan.columns.map(({ source }) => source.name), filter })
  }
  visitPlan(plan, {
    plan(node) {
      if (node.kind === 'filter' && node.input.kind === 'scan') {
        add(node.input, new PredicateReader(node.input, constants).read(node.condition, false))
      } else if (node.kind === 'scan' && !requests.has(node)) add(node, EVERY_ROW)
    },
  })
  return requests
}

/** A predicate that holds for every row of the scan for which the condition is false or null. */
export function failingRows(scan: PlanOf<'scan'>, condition: Expr, constants: ConstantValues): Predicate {
  return new PredicateReader(scan, constants, true).read(condition, true)
}

type ScanColumn = Readonly<{ name: string; type: SqlType }>

class PredicateReader {
  constructor(
    private readonly scan: PlanOf<'scan'>,
    private readonly constants: ConstantValues,
    /** Whether its predicates also hold wherever the expression is null. */
    private readonly orNull = false,
  ) {}

  /** A predicate that holds wherever `expr` is true or, if `negated`, false. What is not understood keeps everything. */
  read(expr: Expr, negated: boolean): Predicate {
    if (expr.kind === 'column') return this.compare(expr, '=', !negated, expr.type)
    if (expr.kind === 'constant') {
      const value = knownValue(expr, this.constants)
      return (value === null && !this.orNull) || value === negated ? NOTHING : EVERY_ROW
    }
    if (expr.kind !== 'call') return EVERY_ROW
    const [first] = expr.args
    switch (expr.signature) {
      case 'and':
      case 'or': {
        const kind = (expr.signature === 'and') !== negated ? 'and' : 'or'
        return { kind, operands: expr.args.map((arg) => this.read(arg, negated)) }
      }
      case 'not':
        return first ? this.read(first, !negated) : EVERY_ROW
      case 'is null':
      case 'is not null': {
        const column = this.columnOf(first)
        const kind = (expr.signature === 'is null') !== negated ? 'is-null' : 'not-null'
        return column ? { kind, column: column.name } : EVERY_ROW
      }
      case '~~(text,text)':
      case 'starts_with(text,text)':
        return negated ? EVERY_ROW : this.prefix(expr)
      default:
        return this.comparison(expr, negated)
    }
  }

  private comparison({ signature, args: [left, right] }: Call, negated: boolean): Predicate {
    if (!left || !right) return EVERY_ROW
    const name = nameOf(signature)
    if (name === (negated ? 'all <>' : 'any =')) return this.membership(left, right)
    if (this.orNull && name === (negated ? 'any =' : 'all <>')) return this.exclusion(left, right)
    if (!Object.hasOwn(NEGATED, name)) return EVERY_ROW
    const operator = negated ? NEGATED[name as Comparison] : (name as Comparison)
    return right.kind === 'constant'
      ? this.compare(left, operator, knownValue(right, this.constants), right.type)
      : this.compare(right, COMMUTATORS[operator], knownValue(left, this.constants), left.type)
  }

  private compare(tested: Expr, operator: Comparison, constant: Datum | undefined, type: SqlType): Predicate {
    const column = this.columnOf(tested)
    if (!column || constant === undefined) return EVERY_ROW
    if (constant === null) return this.orNull ? EVERY_ROW : NOTHING
    const value = asValueOf(column.type, constant, type)
    return value === undefined ? EVERY_ROW : this.test({ kind: 'compare', column: column.name, operator, value })
  }

  private membership(tested: Expr, array: Expr): Predicate {
    const column = this.columnOf(tested)
    const list = knownValue(array, this.constants)
    const type = array.type.element
    if (!column || !type || !Array.isArray(list) || (this.orNull && list.includes(null))) return EVERY_ROW
    const values = list.filter((item) => item !== null).map((item) => asValueOf(column.type, item, type))
    return values.every((value) => value !== undefined)
      ? this.test({ kind: 'in', column: column.name, values })
      : EVERY_ROW
  }

  private exclusion(tested: Expr, array: Expr): Predicate {
    const list = knownValue(array, this.constants)
    const type = array.type.element
    if (!type || !Array.isArray(list)) return EVERY_ROW
    return { kind: 'and', operands: list.map((item) => this.compare(tested, '<>', item, type)) }
  }

  private test(test: Extract<Predicate, { column: string }>): Predicate {
    return this.orNull ? { kind: 'or', operands: [{ kind: 'is-null', column: test.column }, test] } : test
  }

  private prefix({ signature, args: [tested, pattern] }: Call): Predicate {
    const column = this.columnOf(tested)
    const text = knownValue(pattern, this.constants)
    if (!column || typeof text !== 'string') return EVERY_ROW
    const prefix = signature.startsWith('~~') ? text.replace(/[%_\\].*/s, '') : text
    return prefix === '' ? EVERY_ROW : this.test({ kind: 'starts-with', column: column.name, prefix })
  }

  private columnOf(expr: Expr | undefined): ScanColumn | undefined {
    if (expr?.kind === 'call' && WIDENING.test(expr.signature)) return this.columnOf(expr.args[0])
    if (expr?.kind !== 'column') return undefined
    const found = this.scan.columns.find(({ column }) => column.id === expr.id)
    return found && { name: found.source.name, type: found.column.type }
  }
}
