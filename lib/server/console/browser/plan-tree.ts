import type { OperatorJson } from '../shapes.js'
import { h, withShare } from './dom.js'
import { count, counted, duration, percent } from './format.js'
import { bar, figures } from './parts.js'

/** An operator that takes this share of the time is marked. */
const HOT = 0.25

const timeOf = ({ millis = 0, inputs }: OperatorJson): number =>
  inputs.reduce((sum, input) => sum + timeOf(input), millis)

function box({ name, details, millis, rows, estimatedRows }: OperatorJson, total: number): HTMLElement {
  const share = (millis ?? 0) / (total || 1)
  const summary = h(
    'summary',
    '',
    h('span', 'line spread', h('strong', '', name), millis !== undefined && h('span', 'time', duration(millis))),
    h('span', 'subject', Object.values(details)[0]),
    h(
      'span',
      'line spread muted',
      rows !== undefined && h('span', '', counted(rows, 'row')),
      millis !== undefined && h('span', 'measured', bar(share), percent(share)),
    ),
  )
  const more = figures({ ...details, 'Estimated rows': estimatedRows !== undefined && count(estimatedRows) }, 'more')
  return withShare(h('details', share >= HOT ? 'operator hot' : 'operator', summary, more), share)
}

/** Rows flow upward, from the scans to the root. Each box opens to show what its operator does. */
export function planTree(root: OperatorJson): HTMLElement {
  const total = timeOf(root)
  const branch = (operator: OperatorJson): HTMLElement =>
    h('li', '', box(operator, total), operator.inputs.length > 0 && h('ul', '', ...operator.inputs.map(branch)))
  return h('div', 'scroller', h('ul', 'plan', branch(root)))
}
