// A plan's description under the keys of PostgreSQL's EXPLAIN (FORMAT JSON), which plan viewers read.
import type { Operator, PlanDescription, Profile } from './description.js'
import type { Style } from './text.js'

type NodeKeys = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>
type PostgresNode = Readonly<Record<string, NodeKeys[string] | readonly object[]>>
type Shown = Pick<Style, 'estimates' | 'timing'>

/** `cost` and `millis` include those of the inputs. */
type Converted = Readonly<{ node: PostgresNode; estimatedRows?: number; cost: number; millis?: number }>

/** PostgreSQL's `cpu_tuple_cost`. The engine has no costs, so a cost is no more than a count of rows. */
const COST_OF_ROW = 0.01

/** Any other operator keeps its name, which viewers draw with a plain icon. */
const NODES: Readonly<Record<string, NodeKeys>> = {
  'Hash Aggregate': { 'Node Type': 'Aggregate', Strategy: 'Hashed' },
  Aggregate: { 'Node Type': 'Aggregate', Strategy: 'Plain' },
  'Top-N': { 'Node Type': 'Sort' },
  Window: { 'Node Type': 'WindowAgg' },
  Distinct: { 'Node Type': 'Unique' },
  'Union All': { 'Node Type': 'Append' },
  Values: { 'Node Type': 'Values Scan' },
  Function: { 'Node Type': 'Function Scan' },
  Expand: { 'Node Type': 'ProjectSet' },
  Compute: { 'Node Type': 'Result' },
  Filter: { 'Node Type': 'Result' },
  'Empty Result': { 'Node Type': 'Result' },
}

/** By the first word of a join's name: its node type, and the key of its condition. */
const JOINS: Readonly<Record<string, readonly [string, string]>> = {
  Hash: ['Hash Join', 'Hash Cond'],
  Merge: ['Merge Join', 'Merge Cond'],
  Range: ['Merge Join', 'Merge Cond'],
  Nested: ['Nested Loop', 'Join Filter'],
  Cross: ['Nested Loop', 'Join Filter'],
}
const JOIN_TYPE = /(Right )?(Semi|Anti)|Left|Right|Full/
const SCAN_NAME = /^Scan ((?:"[^"]*")+|\S+)(?: (.+))?$/s

const unquoted = (name: string): string => name.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"')
const rounded = (figure: number, digits: number): number => Number(figure.toFixed(digits))
const listed = (text: string | undefined): string[] | undefined => (text === undefined ? undefined : [text])

function propertiesOf({ name, details, scan }: Operator): NodeKeys {
  const [, relation, alias] = SCAN_NAME.exec(name) ?? []
  if (relation) {
    const own = unquoted(relation)
    const schema = scan?.table.slice(0, -own.length - 1)
    const names = { 'Relation Name': own, Schema: schema, Alias: unquoted(alias ?? relation) }
    return { 'Node Type': 'Seq Scan', ...names, Filter: details.filter }
  }
  if (name.endsWith('Join') && !name.startsWith('Rows of')) {
    const [type, key] = JOINS[name.split(' ')[0] ?? ''] ?? ['Join', 'Join Filter']
    const joinType = JOIN_TYPE.exec(name.replace('Outer', 'Full').replace('Single', 'Left'))?.[0] ?? 'Inner'
    return { 'Node Type': type, 'Join Type': joinType, [key]: details.condition }
  }
  return {
    ...(NODES[name] ?? { 'Node Type': name }),
    Filter: details.condition,
    'Group Key': listed(details['group by'] ?? details['grouping sets of'] ?? details['distinct on']),
    'Sort Key': listed(details['order by']),
    Output: listed(details.output),
  }
}

function convert(operator: Operator, shown: Shown, relationship?: string): Converted {
  const relationshipOf = (i: number): string => (operator.inputs.length > 2 ? 'Member' : i === 0 ? 'Outer' : 'Inner')
  const inputs = operator.inputs.map((input, i) => convert(input, shown, relationshipOf(i)))
  const estimates = inputs.flatMap((input) => input.estimatedRows ?? [])
  const estimatedRows = operator.estimatedRows ?? (estimates.length > 0 ? Math.max(...estimates) : undefined)
  const below = inputs.reduce((sum, input) => sum + input.cost, 0)
  const cost = below + (estimatedRows ?? 0) * COST_OF_ROW
  const times = [operator, ...inputs].flatMap((one) => one.millis ?? [])
  const millis = times.length > 0 ? times.reduce((sum, time) => sum + time) : undefined
  const readsAllFirst = /^(Sort|Top-N|(Hash )?Aggregate)$/.test(operator.name)
  const node = {
    ...propertiesOf(operator),
    'Parent Relationship': relationship,
    ...(shown.estimates && {
      'Startup Cost': rounded(readsAllFirst ? below : 0, 2),
      'Total Cost': rounded(cost, 2),
      'Plan Rows': estimatedRows,
    }),
    ...(operator.rows !== undefined && measured(operator.rows, millis, shown)),
    Plans: inputs.length > 0 ? inputs.map((input) => input.node) : undefined,
  }
  return { node, estimatedRows, cost, millis }
}

const measured = (rows: number, millis: number | undefined, { timing }: Shown): NodeKeys => ({
  'Actual Total Time': timing && millis !== undefined ? rounded(millis, 3) : undefined,
  'Actual Rows': rows,
  'Actual Loops': 1,
})

/** A viewer draws one tree, so the fragments that come first become inputs of the last. */
function joinedFragments({ fragments }: PlanDescription): Operator {
  const roots = fragments.flatMap(({ root }) => root ?? [])
  const last = roots.pop() ?? { name: 'Result', details: {}, inputs: [] }
  return roots.length > 0 ? { name: 'Result', details: {}, inputs: [last, ...roots] } : last
}

/** What goes under the key `Plan`. `profile` is that of EXPLAIN ANALYZE. */
export function postgresPlan(plan: PlanDescription, style: Shown, profile?: Profile): PostgresNode {
  const shown = { ...style, estimates: style.estimates && !plan.isRestricted }
  const rows = joinedFragments(plan)
  const [, command, table = ''] = /^(\w+) (.*)$/s.exec(plan.changes.at(-1) ?? '') ?? []
  const { node } = convert(command ? { name: 'ModifyTable', details: {}, inputs: [rows] } : rows, shown)
  const dot = table.indexOf('.')
  const change = command && {
    Operation: command[0] + command.slice(1).toLowerCase(),
    'Relation Name': table.slice(dot + 1),
    Schema: table.slice(0, dot),
  }
  // The statement's own figures are known even where those of its operators are not.
  const whole = profile && !('Actual Rows' in node) && measured(profile.rows, executionMillis(profile), shown)
  const { Plans, ...own } = node
  return { ...own, ...change, ...whole, Plans }
}

const planningMillis = ({ timeline }: Profile): number => (timeline.analysis ?? 0) + (timeline.planning ?? 0)
const executionMillis = (profile: Profile): number => Math.max(profile.timeline.total - planningMillis(profile), 0)

export const postgresSummary = (profile: Profile): NodeKeys => ({
  'Planning Time': rounded(planningMillis(profile), 3),
  'Execution Time': rounded(executionMillis(profile), 3),
})
