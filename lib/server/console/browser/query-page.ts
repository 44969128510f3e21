import type { PhaseJson, QueryDetail } from '../shapes.js'
import { get } from './api.js'
import { h, show, withShare } from './dom.js'
import { count, duration, moment, size } from './format.js'
import type { Stage } from './page.js'
import { badge, card, figures, heading, note } from './parts.js'
import { planTree } from './plan-tree.js'

/** Each phase's bar starts where the one before ends. */
function timeline(phases: readonly PhaseJson[]): HTMLElement {
  const total = phases.reduce((sum, { millis }) => sum + millis, 0)
  let before = 0
  const lines = phases.map(({ name, millis }) => {
    const span = withShare(h('span', 'span'), millis / total)
    span.style.setProperty('--from', String(before / (total || 1)))
    before += millis
    return h('li', '', h('span', 'muted', name), h('span', 'track', span), h('span', '', duration(millis)))
  })
  return h('ol', 'timeline', ...lines)
}

function measures({ query }: QueryDetail): HTMLElement {
  const sized = (bytes: number | undefined): string | false => bytes !== undefined && size(bytes)
  return figures({
    Time: duration(query.elapsed_ms),
    Rows: count(query.rows),
    Scanned: sized(query.scan_bytes),
    'From storage': sized(query.storage_bytes),
    'From cache': sized(query.cache_bytes),
    'Peak memory': sized(query.peak_memory),
    Spilled: sized(query.spill_bytes),
  })
}

export async function queryPage({ main, parameters, signal }: Stage): Promise<void> {
  const detail = await get<QueryDetail>('query', { id: parameters.get('id') ?? '' }, signal)
  const { query, phases, notes, warnings, plans } = detail
  const origin = { Started: moment(query.started_at), User: query.user, Pool: query.pool }
  const about = h(
    'div',
    'stack',
    card(
      'Statement',
      query.sql && h('pre', { class: 'sql', tabindex: 0 }, query.sql),
      query.error_message && h('p', 'fault', `${query.error_code}: ${query.error_message}`),
      figures(origin, 'facts'),
    ),
    card('Measures', measures(detail), ...notes.map(note)),
    phases.length > 0 && card('Timeline', timeline(phases)),
  )
  const advice = warnings.length > 0 && card('Warnings', ...warnings.map((warning) => h('p', 'warning', warning)))
  const trees = plans.map(({ title, root }) => card(title, planTree(root)))
  const none =
    trees.length === 0 &&
    card('Plan', note('There is none. A gateway keeps the plans of its own recent statements on tables.'))
  show(
    main,
    heading('Query', h('code', 'muted', query.id), badge(query.outcome)),
    h('div', 'columns', about, h('div', 'stack', ...trees, none, advice)),
  )
}
