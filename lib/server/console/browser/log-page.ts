import type { LoggedQuery } from '../shapes.js'
import { get } from './api.js'
import { h, show } from './dom.js'
import { count, duration, moment, size } from './format.js'
import { linkTo, type Stage } from './page.js'
import { badge, bar, type GridColumn, heading, note, table } from './parts.js'

const VIEWS = { latest: 'Latest', slowest: 'Slowest', failed: 'Failed' }

function columnsFor(queries: readonly LoggedQuery[]): GridColumn<LoggedQuery>[] {
  const longest = Math.max(...queries.map(({ elapsed_ms: millis = 0 }) => millis))
  return [
    { title: 'Started', cell: (query) => h('span', 'muted', moment(query.started_at)) },
    { title: 'Outcome', cell: ({ outcome }) => badge(outcome) },
    { title: 'SQL', kind: 'wide', cell: ({ id, sql }) => h('a', { class: 'sql', href: linkTo('query', { id }) }, sql) },
    { title: 'User', cell: ({ user }) => user },
    { title: 'Pool', cell: ({ pool }) => pool },
    { title: 'Rows', kind: 'number', cell: ({ rows }) => count(rows) },
    { title: 'Scanned', kind: 'number', cell: (query) => size(query.scan_bytes || undefined) },
    {
      title: 'Time',
      kind: 'number',
      cell: ({ elapsed_ms: millis }) =>
        millis !== undefined && h('span', 'measured', duration(millis), bar(millis / longest)),
    },
  ]
}

export async function logPage({ main, parameters, signal, report }: Stage): Promise<void> {
  const label = 'Search SQL, user or id'
  const search = h('input', { type: 'search', placeholder: label, 'aria-label': label })
  search.value = parameters.get('search') ?? ''
  const options = Object.entries(VIEWS).map(([value, title]) =>
    h('option', { value, selected: value === parameters.get('show') }, title),
  )
  const view = h('select', { 'aria-label': 'Show' }, ...options)
  const form = h('form', { class: 'line tools', role: 'search' }, search, view, h('button', '', 'Refresh'))
  const results = h('div', 'card flush', note('Reading the log…'))
  show(main, heading('Query log', form), results)
  let latest = 0

  async function load(): Promise<void> {
    const turn = ++latest
    const wanted = { search: search.value, show: view.value }
    history.replaceState(null, '', linkTo('log', wanted))
    const queries = await get<LoggedQuery[]>('log', wanted, signal)
    if (turn !== latest) return
    show(results, queries.length > 0 ? table(columnsFor(queries), queries) : note('No statements were found.'))
  }

  view.addEventListener('change', () => form.requestSubmit())
  form.addEventListener('submit', (event) => {
    event.preventDefault()
    load().then(() => report(), report)
  })
  await load()
}
