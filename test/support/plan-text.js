// Prints every node of a plan. EXPLAIN shows the engine's operators, which hide what our own rewrites did.
import { columnsOf, expressionsOf, fillSyntax, inputsOf, operandsOf } from '../../dist/planner/plan/index.js'

const unqualified = (sql) =>
  sql.replace(/operator\("?pg_catalog"?\.([^)]+)\)/gi, '$1').replace(/"?pg_catalog"?\.(?:"(\w+)")?/g, '$1')

const clause = (word, items) => (items.length > 0 ? `${word} ${items.join(', ')}`.trim() : '')

const subqueriesIn = (expr) => [...operandsOf(expr).flatMap(subqueriesIn), ...(expr.plan ? [expr.plan] : [])]

/** A table's column is `table.column`, and a computed one `#1`. Names hold across the plans of one printer. */
export class PlanPrinter {
  #names = new Map()
  #numbered = 0
  #scansOfTable = new Map()
  #noteOn

  /** `noteOn` may give a remark for the line of a node. */
  constructor(noteOn) {
    this.#noteOn = noteOn
  }

  print(plan) {
    return this.#lines(plan).join('\n')
  }

  /** The second scan of a table is `table_2`. */
  #nameColumns({ table, columns }) {
    const known = columns.map(({ column }) => this.#names.get(column.id)).find(Boolean)
    const count = (this.#scansOfTable.get(table.name) ?? 0) + (known ? 0 : 1)
    this.#scansOfTable.set(table.name, count)
    const alias = known?.split('.')[0] ?? (count > 1 ? `${table.name}_${count}` : table.name)
    for (const { column, source } of columns) this.#names.set(column.id, `${alias}.${source.name.replace('\0', '$')}`)
  }

  /** The inputs are printed first, so that columns are numbered in the order in which they are computed. */
  #lines(node) {
    if (node.kind === 'scan') this.#nameColumns(node)
    const indented = (lines) => lines.map((line) => `  ${line}`)
    const inputs = inputsOf(node).flatMap((input) => this.#lines(input))
    const subqueries = expressionsOf(node)
      .flatMap(subqueriesIn)
      .flatMap((plan) => ['Subquery', ...indented(this.#lines(plan))])
    const note = this.#noteOn(node)
    const line = [...this.#words(node), note && ` [${note}]`].filter(Boolean).join(' ')
    return [line, ...indented([...inputs, ...subqueries])]
  }

  #words(node) {
    const [all, defined] = [(exprs) => this.#all(exprs), (items) => items.map((item) => this.#definition(item))]
    switch (node.kind) {
      case 'scan':
        return [`Scan ${node.table.name} (${all(columnsOf(node)).join(', ')})`]
      case 'filter':
        return ['Filter', ...all([node.condition])]
      case 'project':
        return ['Project', defined(node.projections).join(', ')]
      case 'expand':
        return ['Expand', defined(node.projections).join(', ')]
      case 'join':
        return ['Join', node.type, node.lateral && 'lateral', node.condition && clause('on', all([node.condition]))]
      case 'aggregate':
        return [
          'Aggregate',
          defined(node.calls).join(', '),
          clause('by', defined(node.keys)),
          clause('in sets', node.sets?.map((set) => `(${all(set.map((i) => node.keys[i].column)).join(', ')})`) ?? []),
        ]
      case 'window':
        return ['Window', defined(node.calls).join(', ')]
      case 'distinct':
        return ['Distinct', clause('on', all(node.keys)), clause('first by', this.#order(node.order))]
      case 'sort':
        return [clause('Sort', this.#order(node.keys))]
      case 'limit':
        return [
          'Limit',
          ...all(node.count ? [node.count] : []),
          node.offset && clause('offset', all([node.offset])),
          node.ties && 'with ties',
        ]
      case 'set':
        return [`Set ${node.operator.toLowerCase()}`, node.all && 'all', `(${all(node.columns).join(', ')})`]
      case 'barrier':
      case 'with':
      case 'sample':
        return [node.kind[0].toUpperCase() + node.kind.slice(1)]
      default:
        return [`${node.kind[0].toUpperCase()}${node.kind.slice(1)} (${all(columnsOf(node)).join(', ')})`]
    }
  }

  #definition(item) {
    const value = item.expr ? this.#all([item.expr])[0] : this.#call(item)
    const name = this.#text(item.column)
    return name === value ? name : `${name} := ${value}`
  }

  #call({ signature, distinct, args, order, filter, partition, windowOrder }) {
    const inside = [distinct && 'distinct', this.#all(args).join(', '), clause('order by', this.#order(order))]
    const window = partition && [
      clause('partition by', this.#all(partition)),
      clause('order by', this.#order(windowOrder)),
    ]
    return [
      `${signature.replace(/\(.*/, '')}(${inside.filter(Boolean).join(' ')})`,
      filter && `filter (${this.#all([filter])})`,
      window && `over (${window.join(' ').trim()})`,
    ]
      .filter(Boolean)
      .join(' ')
  }

  #order(keys) {
    return keys.map(({ expr, descending, nullsFirst }) => {
      const nulls = nullsFirst === descending ? '' : ` nulls ${nullsFirst ? 'first' : 'last'}`
      return `${this.#all([expr])}${descending ? ' desc' : ''}${nulls}`
    })
  }

  /** Without the brackets that enclose a whole operation. */
  #all(exprs) {
    const isEnclosed = ({ syntax }) => /^\(/.test(syntax?.[0]) && /^[^(]*\)$/.test(syntax.at(-1))
    return exprs.map((expr) => (isEnclosed(expr) ? this.#text(expr).slice(1, -1) : this.#text(expr)))
  }

  #text(expr) {
    switch (expr.kind) {
      case 'column':
        if (!this.#names.has(expr.id)) this.#names.set(expr.id, `#${++this.#numbered}`)
        return this.#names.get(expr.id)
      case 'constant':
        if (expr.value === undefined || /^(date|time)/.test(expr.type.name)) return unqualified(expr.sql)
        if (Array.isArray(expr.value)) return `array[${expr.value.join(', ')}]`
        return expr.type.name === 'text' ? `'${expr.value}'` : String(expr.value)
      case 'call':
        return unqualified(fillSyntax(expr.syntax, (i) => this.#text(expr.args[i])))
      default:
        return expr.left
          ? `${this.#text(expr.left)} ${unqualified(expr.operator.sql)} ${expr.test} subquery`
          : `${expr.test} subquery`
    }
  }
}
