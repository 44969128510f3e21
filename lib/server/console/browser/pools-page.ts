import type { PoolState } from '../shapes.js'
import { get } from './api.js'
import { chart, type Series } from './chart.js'
import { h, show } from './dom.js'
import { count, size } from './format.js'
import { keepFresh, type Stage } from './page.js'
import { figures, heading } from './parts.js'

const RUNNING: Series = { title: 'Running', tone: 'accent', of: ({ running }) => running, format: count }
const QUEUED: Series = { title: 'Queued', tone: 'warm', of: ({ queued }) => queued, format: count }
const STARTED: Series = { title: 'Starts per second', tone: 'good', of: ({ started }) => started, format: count }
const MEMORY: Series = { title: 'Memory granted', tone: 'cool', of: ({ memory }) => memory, format: size }

function poolCard(pool: PoolState): HTMLElement {
  function chartOf(series: Series, value: number, limit?: number): HTMLElement {
    const now = series.format(value)
    return chart(series, pool.history, limit === undefined ? now : `${now} of ${series.format(limit)}`)
  }
  const totals = {
    Admitted: count(pool.total_admitted),
    Refused: count(pool.total_refused),
    'Timed out': count(pool.total_timed_out),
  }
  return h(
    'section',
    'card',
    h('header', 'line spread', h('h2', '', pool.name), figures(totals, 'facts')),
    h(
      'div',
      'charts',
      chartOf(RUNNING, pool.running, pool.max_running),
      chartOf(QUEUED, pool.queued, pool.max_queued),
      chartOf(STARTED, pool.history.at(-1)?.started ?? 0),
      chartOf(MEMORY, pool.memory, pool.max_memory),
    ),
  )
}

export function poolsPage(stage: Stage): Promise<void> {
  const list = h('div', 'stack')
  show(stage.main, heading('Pools', h('span', 'muted', 'On this gateway, over the last 15 minutes')), list)
  return keepFresh(stage, async () => {
    const pools = await get<PoolState[]>('pools', {}, stage.signal)
    show(list, ...pools.map(poolCard))
  })
}
