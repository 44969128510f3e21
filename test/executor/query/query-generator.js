// Random queries over the tables of same-rows.js. Each has one right answer, as a bag of rows, and raises no error.
import { COLUMNS, TABLES } from './same-rows.js'

const TYPES = ['int', 'int', 'numeric', 'text', 'date', 'bool']
const LITERALS = {
  int: ['0', '1', '2', '3', '(-1)', 'null::int'],
  numeric: ['0.5', '2.25', '(-1.50)', '3.0'],
  text: ["'a'::text", "''::text", "'b'::text", 'null::text'],
  date: ["date '2024-02-11'", "date '2024-01-10'"],
  bool: ['true', 'false', 'null::bool'],
}

// A type in braces stands for an expression of that type.
const SCALARS = {
  int: ['({int} + {int})', '({int} - {int})', '({int} / nullif({int}, 0))', '({date} - {date})', 'length({text})'],
  numeric: [
    '({numeric} + {numeric})',
    '({numeric} * {int})',
    'abs({numeric})',
    '{int}::numeric',
    'round({numeric} / 3, 2)',
  ],
  text: ['({text} || {text})', '{int}::text', 'substr({text}, 1, 1)'],
  date: ['({date} + {int} % 9)'],
  bool: [
    '({bool} and {bool})',
    '({bool} or {bool})',
    '(not {bool})',
    '({bool} is not true)',
    "({text} like 'a%')",
    '({int} in (1, 2, {int}))',
    '({int} not in (0, 3))',
    '(({int}, {text}) < ({int}, {text}))',
  ],
}
const AGGREGATES = {
  int: ['count(*)', 'count({text})', 'count(distinct {int})', 'sum({int})', 'min({int})'],
  numeric: ['sum({numeric})', 'max({numeric})', 'sum(distinct {numeric})'],
  text: ['max({text})'],
  date: ['min({date})'],
  bool: ['bool_or({bool})'],
}

// The engine has none of these, so they take PostgreSQL's help: by the vector, and to finish the query.
const UNLISTED_SCALARS = { int: ['num_nulls({int}, {text})'], text: ['quote_literal({text})'] }
const UNLISTED_AGGREGATES = { int: ['json_array_length(json_agg({int}))'] }

export class QueryGenerator {
  #names = 0

  /** With `unlisted`, some parts of the query need PostgreSQL. */
  constructor(random, unlisted) {
    this.random = random
    this.unlisted = unlisted
  }

  chance(share) {
    return this.random.below(100) < share * 100
  }

  some(most, make) {
    return Array.from({ length: 1 + this.random.below(most) }, make)
  }

  statement() {
    return this.query(
      this.some(3, () => this.random.pick(TYPES)),
      { columns: [], ctes: [] },
      2,
    )
  }

  /** A query whose columns, x0, x1 and so on, have these types. `scope` holds what it can see from outside. */
  query(types, scope, depth) {
    if (depth > 0 && this.chance(0.12)) {
      const cte = { name: `w${this.#names++}`, types: this.some(3, () => this.random.pick(TYPES)) }
      const body = this.query(types, { ...scope, ctes: [...scope.ctes, cte, cte] }, depth - 1)
      return `with ${cte.name} as (${this.query(cte.types, scope, depth - 1)}) select * from (${body}) q`
    }
    const side = () => `(${this.query(types, scope, depth - 1)})`
    const operator = `${this.random.pick(['union', 'union', 'intersect', 'except'])}${this.random.pick(['', ' all'])}`
    const body = depth > 0 && this.chance(0.15) ? `${side()} ${operator} ${side()}` : this.select(types, scope, depth)
    if (!this.chance(0.2)) return body
    const order = types.map((_, i) => `${i + 1} ${this.random.pick(['', 'desc', 'nulls first', 'desc nulls last'])}`)
    return `${body} order by ${order} ${this.random.pick(['limit 3', 'limit 5 offset 2', 'fetch first 2 rows with ties'])}`
  }

  select(types, outer, depth) {
    const from = this.from(outer, depth)
    const scope = { ...outer, columns: [...from.columns, ...from.columns, ...outer.columns] }
    const where = this.chance(0.6) ? `where ${this.scalar('bool', scope, depth)}` : ''
    const own = { ...outer, columns: from.columns }
    const list = (write) => types.map((type, i) => `${write(type)} as x${i}`).join(', ')
    if (this.chance(0.65)) {
      const item = (type) => (this.chance(0.15) ? this.window(type, own) : this.scalar(type, scope, depth))
      return `select ${this.chance(0.15) ? 'distinct' : ''} ${list(item)} from ${from.sql} ${where}`
    }
    const keys = this.chance(0.8) ? this.some(2, () => this.random.pick(from.columns)) : []
    const item = (type) => (this.chance(0.4) && keys.find((key) => key.type === type)?.sql) || this.aggregate(type, own)
    const grouping =
      keys.length > 0 ? `group by ${this.random.pick(['', '', 'rollup', 'cube'])} (${keys.map(({ sql }) => sql)})` : ''
    const having = this.chance(0.2) ? `having ${this.aggregate('int', own)} > 1` : 'having true'
    return `select ${list(item)} from ${from.sql} ${where} ${grouping} ${having}`
  }

  from(scope, depth) {
    const left = this.relation(scope, depth)
    if (this.chance(0.55)) return left
    const lateral = depth > 0 && this.chance(0.2)
    const seen = lateral ? { ...scope, columns: [...scope.columns, ...left.columns] } : scope
    const right = lateral ? this.subquery(seen, depth) : this.relation(scope, depth)
    const columns = [...left.columns, ...right.columns]
    const type = this.random.pick(lateral ? ['inner', 'left'] : ['inner', 'inner', 'left', 'right', 'full'])
    const [a, b] = [left, right].map((side) => this.random.pick(side.columns))
    const key = a.type === b.type ? `${a.sql} = ${b.sql}` : `(${a.sql} is null) = (${b.sql} is null)`
    const more = this.chance(0.4) ? `and ${this.scalar('bool', { ...scope, columns }, 0)}` : ''
    return { sql: `${left.sql} ${type} join ${lateral ? 'lateral ' : ''}${right.sql} on ${key} ${more}`, columns }
  }

  relation(scope, depth) {
    if (depth > 0 && this.chance(0.3)) return this.subquery(scope, depth)
    if (scope.ctes.length > 0 && this.chance(0.6)) {
      const { name, types } = this.random.pick(scope.ctes)
      return this.aliased(name, numbered(types))
    }
    if (this.chance(0.05))
      return this.aliased('(values (1, 1.5), (null, 2), (3, null))', { column1: 'int', column2: 'numeric' })
    return this.aliased(this.random.pick(['a', 'b', 'c', ...Object.keys(TABLES)]), COLUMNS)
  }

  subquery(scope, depth) {
    const types = this.some(3, () => this.random.pick(TYPES))
    return this.aliased(`(${this.query(types, scope, depth - 1)})`, numbered(types))
  }

  aliased(sql, columns) {
    const alias = `t${this.#names++}`
    return {
      sql: `${sql} ${alias}`,
      columns: Object.entries(columns).map(([name, type]) => ({ sql: `${alias}.${name}`, type })),
    }
  }

  scalar(type, scope, depth, size = 2) {
    const columns = scope.columns.filter((column) => column.type === type)
    if (size === 0 || this.chance(type === 'bool' ? 0.1 : 0.45)) {
      return columns.length > 0 && this.chance(0.8) ? this.random.pick(columns).sql : this.random.pick(LITERALS[type])
    }
    const operand = (of) => this.scalar(of, scope, depth, size - 1)
    if (depth > 0 && this.chance(0.25)) return this.sublink(type, scope, depth - 1, operand)
    const [same, other] = [`{${type}}`, `{${this.random.pick(TYPES)}}`]
    const comparisons = ['=', '<', '>=', '<>', 'is distinct from'].map((operator) => `(${other} ${operator} ${other})`)
    const forms = [
      ...SCALARS[type],
      ...((this.unlisted && UNLISTED_SCALARS[type]) || []),
      ...(type === 'bool' ? [...comparisons, ...comparisons, `(${other} is null)`] : []),
      `coalesce(${same}, ${same})`,
      `case when {bool} then ${same} else ${same} end`,
      `greatest(${same}, ${same})`,
    ]
    return fill(this.random.pick(forms), operand)
  }

  sublink(type, scope, depth, operand) {
    if (type !== 'bool') return `(select x0 from (${this.query([type], scope, depth)}) q order by 1 limit 1)`
    const [first, second] = [this.random.pick(TYPES), this.random.pick(TYPES)]
    const test = this.random.pick(['exists', 'not exists', 'in', 'not in', '> all', '<= any', 'row in', 'row not in'])
    if (test.endsWith('exists')) return `(${test} (${this.query([first], scope, depth)}))`
    if (!test.startsWith('row')) return `(${operand(first)} ${test} (${this.query([first], scope, depth)}))`
    return `((${operand(first)}, ${operand(second)}) ${test.slice(4)} (${this.query([first, second], scope, depth)}))`
  }

  aggregate(type, scope, over = '') {
    if (this.unlisted && !over && UNLISTED_AGGREGATES[type] && this.chance(0.3)) {
      return fill(this.random.pick(UNLISTED_AGGREGATES[type]), (of) => this.scalar(of, scope, 0))
    }
    const form = this.random.pick(AGGREGATES[type].filter((text) => !over || !text.includes('distinct')))
    const call = fill(`${form}${this.chance(0.15) ? ' filter (where {bool})' : ''}${over}`, (of) =>
      this.scalar(of, scope, 0),
    )
    return type === 'int' ? `(${call})::int` : call
  }

  /** Peers get the same value, so their order cannot show. */
  window(type, scope) {
    const column = () => this.random.pick(scope.columns).sql
    const frame = this.random.pick(['', '', 'groups between 1 preceding and 1 following', 'range current row'])
    const over = ` over (${this.chance(0.6) ? `partition by ${column()}` : ''} order by ${column()} ${frame})`
    const ranks = type === 'int' && this.chance(0.4)
    return ranks ? `(${this.random.pick(['rank', 'dense_rank'])}()${over})::int` : this.aggregate(type, scope, over)
  }
}

const numbered = (types) => Object.fromEntries(types.map((type, i) => [`x${i}`, type]))

const fill = (form, write) => form.replace(/\{(\w+)\}/g, (_, type) => write(type))
