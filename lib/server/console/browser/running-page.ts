import type { LiveQuery } from '../shapes.js'
import { get, post } from './api.js'
import { button, h, show } from './dom.js'
import { count, duration, percent, size } from './format.js'
import { keepFresh, linkTo, type Stage } from './page.js'
import { badge, figures, heading, note } from './parts.js'

/** A query's card. It is updated in place, so that a refresh takes neither the focus nor a selection. */
class QueryCard {
  readonly element: HTMLElement
  readonly #state = h('span', '')
  readonly #progress = h('progress', { 'aria-label': 'Progress' })
  readonly #percent = h('span', 'percent')
  readonly #facts = h('div', '')

  constructor({ id, sql }: LiveQuery, onCancel: () => void) {
    const plan = h('a', { href: linkTo('query', { id }) }, 'Plan')
    this.element = h(
      'li',
      'card live',
      h('div', 'line', this.#state, this.#progress, this.#percent, plan, button('Cancel', 'danger', onCancel)),
      h('pre', 'sql', sql),
      this.#facts,
    )
  }

  update(query: LiveQuery): void {
    const { state, progress, waiting_on_client: isWaiting } = query
    show(this.#state, badge(isWaiting ? 'waiting on client' : state))
    if (state === 'queued' || progress !== undefined) this.#progress.value = progress ?? 0
    else this.#progress.removeAttribute('value')
    show(this.#percent, progress !== undefined && percent(progress))
    const facts = {
      Elapsed: duration(query.elapsed_ms),
      User: query.user,
      Client: query.client,
      Pool: query.pool,
      Memory: size(query.memory),
      'To scan': size(query.scan_bytes),
      Rows: count(query.rows),
    }
    show(this.#facts, figures(facts, 'facts'))
  }
}

export function runningPage(stage: Stage): Promise<void> {
  const cards = new Map<string, QueryCard>()
  const list = h('ul', 'stack')
  const tally = h('span', 'muted')
  const outcome = h('p', { class: 'outcome', role: 'status' })
  const idle = h('div', { class: 'card empty', hidden: true }, h('h2', '', 'Nothing is running'))
  idle.append(note('Queries appear here as they start, and move to the log when they end.'))
  show(stage.main, heading('Running', tally, outcome), idle, list)

  function cancel(id: string): void {
    post('cancel', { id }).then(
      () => show(outcome, 'Asked to cancel ', h('a', { href: linkTo('query', { id }) }, id)),
      ({ message }: Error) => show(outcome, h('span', 'bad', message)),
    )
  }

  function cardOf(query: LiveQuery): QueryCard {
    const card = cards.get(query.id) ?? new QueryCard(query, () => cancel(query.id))
    if (!cards.has(query.id)) list.append(card.element)
    cards.set(query.id, card)
    return card
  }

  return keepFresh(stage, async () => {
    const queries = await get<LiveQuery[]>('running', {}, stage.signal)
    for (const [id, card] of cards) {
      if (queries.some((query) => query.id === id)) continue
      card.element.remove()
      cards.delete(id)
    }
    for (const query of queries) cardOf(query).update(query)
    const queued = queries.filter(({ state }) => state === 'queued').length
    show(tally, `${queries.length - queued} running, ${queued} queued`)
    idle.hidden = queries.length > 0
  })
}
