// Typed random queries. Each has one right answer, as a bag of rows, down to the text of every value.
import {
  AGGREGATES,
  LITERALS,
  PICKS_A_VALUE,
  SAME_IF_EQUAL,
  SCALARS,
  UNLISTED_AGGREGATES,
  UNLISTED_SCALARS,
} from './forms.js'

const OPERAND = /\{([a-z]+)\}/g
const DIRECTIONS = ['', 'desc', 'nulls first', 'desc nulls last']
const FRAMES = [
  '',
  '',
  'range current row',
  'groups between 1 preceding and 1 following',
  'groups 2 preceding exclude group',
]

const numbered = (types) => Object.fromEntries(types.map((type, i) => [`x${i}`, type]))

/**
 * Gives `sql`, and whether its rows have one order. `schema` has the names of `tables`, and the types of the `columns`
 * that they all have. With `unlisted`, some parts of the query need PostgreSQL.
 */
export function generateQuery(choices, schema, unlisted) {
  return new QueryGenerator(choices, schema, unlisted).statement()
}

class QueryGenerator {
  #names = 0

  constructor(choices, schema, unlisted) {
    Object.assign(this, { choices, schema, unlisted })
    const types = Object.values(schema.columns)
    // Numerics have the most to get wrong.
    this.types = [...types, ...types.filter((type) => type === 'numeric')]
    this.comparable = this.types.filter((type) => type !== 'jsonb')
  }

  statement() {
    const { choices } = this
    const types = this.someTypes()
    const sql = this.query(types, { columns: [], ctes: [] }, 2)
    if (!choices.chance(0.15) || types.includes('jsonb')) return { sql, isOrdered: false }
    return { sql: `${this.alike(types, sql)} order by ${this.totalOrder(types)}`, isOrdered: true }
  }

  someTypes() {
    return this.choices.group('types', () => this.choices.some(3, () => this.choices.pick(this.types)))
  }

  totalOrder(types) {
    return types.map((_, i) => `${i + 1} ${this.choices.pick(DIRECTIONS)}`).join(', ')
  }

  sameIfEqual(type, sql) {
    return this.choices.pick(SAME_IF_EQUAL[type] ?? ['%']).replace('%', () => sql)
  }

  /** Goes around a query that keeps one of several equal rows. */
  alike(types, sql) {
    return `select ${types.map((type, i) => `${this.sameIfEqual(type, `x${i}`)} as x${i}`).join(', ')} from (${sql}) q`
  }

  /** A query whose columns, x0, x1 and so on, have these types. `scope` holds what it can see from outside. */
  query(types, scope, depth) {
    const { choices } = this
    return choices.group('query', () => {
      if (depth > 0 && choices.chance(0.08)) {
        const cte = { name: `w${this.#names++}`, types: this.someTypes() }
        const body = this.query(types, { ...scope, ctes: [...scope.ctes, cte, cte] }, depth - 1)
        return `with ${cte.name} as (${this.query(cte.types, scope, depth - 1)}) select * from (${body}) q`
      }
      const body =
        depth > 0 && choices.chance(0.12) ? this.setOperation(types, scope, depth) : this.select(types, scope, depth)
      if (!choices.chance(0.15)) return body
      const limit = choices.pick(['limit 3', 'limit 5 offset 2', 'fetch first 2 rows with ties'])
      return this.alike(types, `${body} order by ${this.totalOrder(types)} ${limit}`)
    })
  }

  setOperation(types, scope, depth) {
    const operator = this.choices.pick([
      'union all',
      'union all',
      'union',
      'intersect',
      'except',
      'intersect all',
      'except all',
    ])
    const sql = `(${this.query(types, scope, depth - 1)}) ${operator} (${this.query(types, scope, depth - 1)})`
    return operator === 'union all' ? sql : this.alike(types, sql)
  }

  select(types, outer, depth) {
    const { choices } = this
    const from = choices.group('from', () => this.from(outer, depth))
    const scope = { ...outer, columns: [...from.columns, ...from.columns, ...outer.columns] }
    const where = choices.group('where', () =>
      choices.chance(0.45) ? ` where ${this.scalar('bool', scope, depth)}` : '',
    )
    const own = { ...outer, columns: from.columns }
    const list = (write) => types.map((type, i) => `${choices.group('item', () => write(type))} as x${i}`).join(', ')
    if (!choices.chance(0.35)) {
      const item = (type) => (choices.chance(0.12) ? this.window(type, own) : this.scalar(type, scope, depth))
      const rest = `${list(item)} from ${from.sql}${where}`
      return choices.chance(0.15) ? this.alike(types, `select distinct ${rest}`) : `select ${rest}`
    }
    const keys = choices.group('keys', () =>
      choices.chance(0.75) ? choices.some(2, () => choices.pick(from.columns)) : [],
    )
    const item = (type) => {
      const key = choices.chance(0.35) && keys.find((column) => column.type === type)
      return key ? this.sameIfEqual(type, key.sql) : this.overAggregates(type, own)
    }
    const items = list(item)
    const kind = choices.pick(['', '', '', 'rollup', 'cube'])
    const grouping = keys.length > 0 ? `${kind}(${keys.map(({ sql }) => sql).join(', ')})` : '()'
    const having = choices.chance(0.2) ? ` having ${this.overAggregates('bool', own)}` : ''
    return `select ${items} from ${from.sql}${where} group by ${grouping}${having}`
  }

  from(scope, depth) {
    const { choices } = this
    const left = this.relation(scope, depth)
    if (!choices.chance(0.35)) return left
    const lateral = depth > 0 && choices.chance(0.2)
    const seen = { ...scope, columns: [...scope.columns, ...left.columns] }
    const right = lateral ? this.lateral(seen, depth) : this.relation(scope, depth)
    const columns = [...left.columns, ...right.columns]
    const type = choices.pick(lateral ? ['inner', 'left'] : ['inner', 'inner', 'left', 'right', 'full'])
    const a = choices.pick(left.columns)
    const matching = right.columns.filter((column) => column.type === a.type)
    const b = choices.pick(matching.length > 0 ? matching : right.columns)
    const key = a.type === b.type ? `${a.sql} = ${b.sql}` : `(${a.sql} is null) = (${b.sql} is null)`
    const more = choices.chance(0.3) ? ` and ${this.scalar('bool', { ...scope, columns }, 0)}` : ''
    return { sql: `${left.sql} ${type} join ${lateral ? 'lateral ' : ''}${right.sql} on ${key}${more}`, columns }
  }

  lateral(scope, depth) {
    if (!this.types.includes('ints') || !this.choices.chance(0.4)) return this.subquery(scope, depth)
    const { sql, columns } = this.aliased(
      `unnest(${this.scalar('ints', scope, 0)}) with ordinality`,
      numbered(['int', 'bigint']),
    )
    return { sql: `${sql}(x0, x1)`, columns }
  }

  relation(scope, depth) {
    const { choices, schema } = this
    return choices.group('relation', () => {
      if (depth > 0 && choices.chance(0.3)) return this.subquery(scope, depth)
      if (scope.ctes.length > 0 && choices.chance(0.6)) {
        const { name, types } = choices.pick(scope.ctes)
        return this.aliased(name, numbered(types))
      }
      if (choices.chance(0.04)) {
        return this.aliased('(values (1, 1.5), (null, 2), (3, null))', { column1: 'int', column2: 'numeric' })
      }
      return this.aliased(choices.pick(schema.tables), schema.columns)
    })
  }

  subquery(scope, depth) {
    const types = this.someTypes()
    return this.aliased(`(${this.query(types, scope, depth - 1)})`, numbered(types))
  }

  aliased(sql, columns) {
    const alias = `r${this.#names++}`
    return {
      sql: `${sql} ${alias}`,
      columns: Object.entries(columns).map(([name, type]) => ({ sql: `${alias}.${name}`, type })),
    }
  }

  /** One of the forms whose operands have types that the schema has. */
  pickForm(forms) {
    return this.choices.pick(
      forms.filter((form) => [...form.matchAll(OPERAND)].every(([, type]) => this.types.includes(type))),
    )
  }

  formOf(type) {
    const [same, other] = [`{${type}}`, `{${this.choices.pick(this.comparable)}}`]
    const comparisons = ['=', '<', '>=', '<>', 'is distinct from'].map((operator) => `(${other} ${operator} ${other})`)
    return this.pickForm([
      ...SCALARS[type],
      ...((this.unlisted && UNLISTED_SCALARS[type]) || []),
      ...(type === 'bool' ? [...comparisons, ...comparisons, ...comparisons, `(${other} is null)`] : []),
      `coalesce(${same}, ${same})`,
      `coalesce(${same}, ${same})`,
      `case when {bool} then ${same} else ${same} end`,
      `case when {bool} then ${same} end`,
      ...(type === 'jsonb'
        ? []
        : [`greatest(${same}, ${same})`, `least(${same}, ${same})`, `nullif(${same}, ${same})`]),
    ])
  }

  scalar(type, scope, depth, size = 3) {
    const { choices } = this
    return choices.group(type, () => {
      if (size === 0 || !choices.chance(type === 'bool' ? 0.9 : 0.2 + 0.17 * size)) {
        const columns = scope.columns.filter((column) => column.type === type)
        return columns.length === 0 || choices.chance(0.2) ? choices.pick(LITERALS[type]) : choices.pick(columns).sql
      }
      const operand = (of) => this.scalar(of, scope, depth, size - 1)
      if (depth > 0 && choices.chance(0.08)) return this.sublink(type, scope, depth - 1, operand)
      return `(${this.formOf(type).replace(OPERAND, (_, of) => operand(of))})`
    })
  }

  sublink(type, scope, depth, operand) {
    const { choices } = this
    if (type !== 'bool') return `(${this.alike([type], this.query([type], scope, depth))} order by 1 limit 1)`
    const [first, second] = [choices.pick(this.comparable), choices.pick(this.comparable)]
    const test = choices.pick(['exists', 'not exists', 'in', 'not in', '> all', '<= any', 'row in', 'row not in'])
    if (test.endsWith('exists')) return `(${test} (${this.query([first], scope, depth)}))`
    if (!test.startsWith('row')) return `(${operand(first)} ${test} (${this.query([first], scope, depth)}))`
    return `((${operand(first)}, ${operand(second)}) ${test.slice(4)} (${this.query([first, second], scope, depth)}))`
  }

  /** An aggregate, or an expression of several. */
  overAggregates(type, scope) {
    if (type !== 'bool' && !this.choices.chance(0.3)) return this.aggregate(type, scope)
    return `(${this.formOf(type).replace(OPERAND, (_, of) => `(${this.aggregate(of, scope)})`)})`
  }

  aggregate(type, scope, over = '') {
    const { choices } = this
    const isUnlisted = this.unlisted && !over && UNLISTED_AGGREGATES[type] && choices.chance(0.3)
    const all = (isUnlisted ? UNLISTED_AGGREGATES : AGGREGATES)[type] ?? []
    const forms = all.filter((form) => !over || !/distinct|within group/.test(form))
    if (forms.length === 0) return choices.pick(LITERALS[type])
    const form = this.pickForm(forms)
    const filter = !isUnlisted && choices.chance(0.12) ? ' filter (where {bool})' : ''
    const call = `${form}${filter}`.replace(OPERAND, (_, of) => this.scalar(of, scope, 0, 2)) + over
    if (type === 'int') return `(${call})::int`
    return PICKS_A_VALUE.test(form) ? this.sameIfEqual(type, call) : call
  }

  /** Peers get the same value, so their order cannot show. */
  window(type, scope) {
    const { choices } = this
    const key = () => this.scalar(choices.pick(this.comparable), scope, 0, 1)
    const partition = choices.chance(0.6) ? `partition by ${key()} ` : ''
    const over = ` over (${partition}order by ${key()} ${choices.pick(DIRECTIONS)} ${choices.pick(FRAMES)})`
    if (type === 'int' && choices.chance(0.4)) return `(${choices.pick(['rank', 'dense_rank'])}()${over})::int`
    return this.aggregate(type, scope, over)
  }
}
