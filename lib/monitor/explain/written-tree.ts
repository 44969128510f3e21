// A plan's operators as the query has them, for when the engine's own are not to be had or not to be shown.

import type { Scan } from '../../planner/plan/index.js'
import { conjunctsOf, type Expr, expressionsOf, inputsOf, operandsOf, type Plan } from '../../planner/plan/index.js'
import type { Operator } from './description.js'
import type { Wording } from './wording.js'

type Details = Operator['details']

export type Scene = Readonly<{
  wording: Wording
  /** A scan with the filter that lies on it. */
  scanOperator(scan: Scan): Operator
  /** Whether what lies behind a barrier, such as a row policy, is to be left out. */
  hidesGuards: boolean
}>

export const capitalized = (words: string): string =>
  words.toLowerCase().replace(/\b\w/g, (letter) => letter.toUpperCase())

export const withoutEmpty = (details: Details): Details =>
  Object.fromEntries(Object.entries(details).filter(([, text]) => text))

export function detailsOf(node: Plan, wording: Wording): Details {
  switch (node.kind) {
    case 'filter':
    case 'join':
      return withoutEmpty({ condition: wording.conjunction(conjunctsOf(node.condition)) })
    case 'aggregate':
      return withoutEmpty({
        [node.sets ? 'grouping sets of' : 'group by']: wording.list(node.keys.map(({ expr }) => expr)),
        output: wording.list(node.calls.map(({ column }) => column)),
      })
    case 'window':
      return { output: wording.list(node.calls.map(({ column }) => column)) }
    case 'distinct':
      return withoutEmpty({ 'distinct on': wording.list(node.keys) })
    case 'sort':
      return { 'order by': wording.order(node.keys) }
    case 'limit':
      return withoutEmpty({
        limit: wording.list(node.count ? [node.count] : []),
        offset: wording.list(node.offset ? [node.offset] : []),
      })
    case 'function':
    case 'expand':
      return { output: wording.list(expressionsOf(node)) }
    default:
      return {}
  }
}

function nameOf(node: Plan): string {
  switch (node.kind) {
    case 'join':
      return node.type === 'inner' ? 'Join' : `${capitalized(node.type)} Join`
    case 'set':
      return capitalized(`${node.operator}${node.all ? ' all' : ''}`)
    case 'catalog':
      return `Scan ${node.name.replaceAll('"', '')}`
    case 'cte':
      return 'CTE Scan'
    case 'project':
      return 'Compute'
    default:
      return capitalized(node.kind)
  }
}

const subqueriesIn = (expr: Expr): Plan[] => [
  ...operandsOf(expr).flatMap(subqueriesIn),
  ...(expr.kind === 'subquery' ? [expr.plan] : []),
]

export function writtenTree(node: Plan, scene: Scene): Operator {
  const { wording, scanOperator, hidesGuards } = scene
  if (node.kind === 'scan') return scanOperator(node)
  if (node.kind === 'barrier' && hidesGuards) return { name: 'Guarded Rows', details: {}, inputs: guarded(node, scene) }
  const subqueries = expressionsOf(node).flatMap(subqueriesIn)
  const inputs = inputsOf(node).map((input) => writtenTree(input, scene))
  const [input] = inputs
  const isPartOfScan = node.kind === 'filter' && node.input.kind === 'scan'
  if (input && subqueries.length === 0 && (isPartOfScan || node.kind === 'project' || node.kind === 'barrier'))
    return input
  const nested = subqueries.map((plan) => ({ name: 'Subquery', details: {}, inputs: [writtenTree(plan, scene)] }))
  return { name: nameOf(node), details: detailsOf(node, wording), inputs: [...inputs, ...nested] }
}

/** The tables whose rows pass, without their conditions or the tables that those read. */
function guarded(node: Plan, scene: Scene): Operator[] {
  return node.kind === 'scan' ? [scene.scanOperator(node)] : inputsOf(node).flatMap((input) => guarded(input, scene))
}
