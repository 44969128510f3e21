import type { Descent, TableNameJson } from '../shapes.js'
import { type DomChild, h } from './dom.js'
import { linkTo } from './page.js'
import { note } from './parts.js'

/** Lineage spells a table as schema.name. */
function linkToTable(qualified: string): HTMLElement {
  const [schema = '', ...rest] = qualified.split('.')
  return h('a', { href: linkTo('table', { schema, name: rest.join('.') }) }, qualified)
}

function neighbours(title: string, descents: readonly Descent[], end: 'source_table' | 'target_table'): DomChild {
  const names = [...new Set(descents.flatMap((descent) => descent[end] ?? []))]
  const boxes = names.map((name) => {
    const pairs = descents
      .filter((descent) => descent[end] === name && descent.source_column && descent.target_column)
      .map((descent) => h('code', '', `${descent.source_column} → ${descent.target_column}`))
    return h('li', 'neighbour', linkToTable(name), ...pairs)
  })
  return boxes.length > 0 && h('ul', { class: end, 'aria-label': title }, ...boxes)
}

/** The table between those that it is made from and those that are made from it. */
export function lineage({ schema, name }: TableNameJson, descents: readonly Descent[]): HTMLElement {
  const own = `${schema}.${name}`
  const incoming = descents.filter((descent) => descent.target_table === own && descent.source_table)
  const outgoing = descents.filter((descent) => descent.target_table !== own)
  if (incoming.length + outgoing.length === 0) return note('No recorded write or view links it with another table.')
  return h(
    'div',
    'lineage scroller',
    neighbours('Made from', incoming, 'source_table'),
    h('strong', 'neighbour own', own),
    neighbours('Used by', outgoing, 'target_table'),
  )
}
