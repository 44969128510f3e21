// The pieces that several pages are made of.
import { type DomChild, h, withShare } from './dom.js'

export type GridColumn<Row> = Readonly<{ title: string; kind?: 'number' | 'wide'; cell(row: Row): DomChild }>

export const heading = (title: string, ...beside: DomChild[]): HTMLElement =>
  h('header', 'heading', h('h1', '', title), ...beside)

export const card = (title: string, ...children: DomChild[]): HTMLElement =>
  h('section', 'card', h('h2', '', title), ...children)

export const note = (text: string): HTMLElement => h('p', 'note', text)

export const badge = (state: string): HTMLElement => h('span', { class: 'badge', 'data-state': state }, state)

export const bar = (share: number): HTMLElement => withShare(h('span', { class: 'bar', 'aria-hidden': 'true' }), share)

/** Labelled values in a row. Those that are undefined are left out. */
export function figures(values: Readonly<Record<string, DomChild>>, classes = 'figures'): HTMLElement {
  const known = Object.entries(values).filter(([, value]) => value)
  return h('dl', classes, ...known.map(([label, value]) => h('div', '', h('dt', '', label), h('dd', '', value))))
}

export function table<Row>(columns: readonly GridColumn<Row>[], rows: readonly Row[]): HTMLElement {
  const titles = columns.map(({ title, kind }) => h('th', { scope: 'col', class: kind }, title))
  const lines = rows.map((row) => h('tr', '', ...columns.map(({ kind, cell }) => h('td', { class: kind }, cell(row)))))
  return h('div', 'scroller', h('table', '', h('thead', '', h('tr', '', ...titles)), h('tbody', '', ...lines)))
}
