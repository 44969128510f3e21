import type { FileBand, SectionJson, SnapshotJson, TableDetail, TableEntryJson } from '../shapes.js'
import { get } from './api.js'
import { type DomChild, h, show, withShare } from './dom.js'
import { count, counted, moment, size } from './format.js'
import { lineage } from './lineage.js'
import { linkTo, type Stage } from './page.js'
import { badge, card, figures, type GridColumn, heading, note, table } from './parts.js'

function schemaCard(schema: string, tables: readonly TableEntryJson[]): HTMLElement {
  const links = tables.map(({ name, is_view: isView }) =>
    h('li', '', h('a', { href: linkTo('table', { schema, name }) }, h('span', '', name), isView && badge('view'))),
  )
  return card(schema, h('ul', 'tiles', ...links))
}

export async function tablesPage({ main, signal }: Stage): Promise<void> {
  const tables = await get<TableEntryJson[]>('tables', {}, signal)
  const filter = h('input', { type: 'search', placeholder: 'Filter by name', 'aria-label': 'Filter by name' })
  const list = h('div', 'stack')

  function draw(): void {
    const text = filter.value.toLowerCase()
    const found = tables.filter(({ schema, name }) => `${schema}.${name}`.toLowerCase().includes(text))
    const inSchema = (schema: string): TableEntryJson[] => found.filter((each) => each.schema === schema)
    const cards = [...new Set(found.map(({ schema }) => schema))].map((schema) => schemaCard(schema, inSchema(schema)))
    show(list, ...cards, cards.length === 0 && note('No tables were found that this role may read.'))
  }

  filter.addEventListener('input', draw)
  draw()
  show(main, heading('Tables', h('div', 'tools', filter)), list)
}

function change({ summary = {} }: SnapshotJson, added: string, removed: string): DomChild {
  const signed = (sign: string, tone: string, key: string): DomChild =>
    Number(summary[key]) > 0 && h('span', tone, ` ${sign}${count(Number(summary[key]))}`)
  return h('span', '', signed('+', 'good', added), signed('−', 'bad', removed))
}

function totalOf({ summary }: SnapshotJson, key: string): number | undefined {
  return summary?.[key] === undefined ? undefined : Number(summary[key])
}

function author({ summary = {} }: SnapshotJson): DomChild {
  const { 'lakewire.user': user, 'lakewire.query-id': id, 'engine-name': engine } = summary
  return id ? h('a', { href: linkTo('query', { id }) }, user) : engine
}

const SNAPSHOTS: readonly GridColumn<SnapshotJson>[] = [
  { title: 'Committed', cell: (snapshot) => h('span', 'muted', moment(snapshot.committed_at)) },
  { title: 'Operation', cell: ({ operation }) => operation && badge(operation) },
  { title: 'Snapshot', cell: ({ id }) => h('code', '', id) },
  { title: 'By', kind: 'wide', cell: author },
  { title: 'Records', kind: 'number', cell: (snapshot) => change(snapshot, 'added-records', 'deleted-records') },
  { title: 'Files', kind: 'number', cell: (snapshot) => change(snapshot, 'added-data-files', 'deleted-data-files') },
  { title: 'Size after', kind: 'number', cell: (snapshot) => size(totalOf(snapshot, 'total-files-size')) },
]

const filesIn = (bands: readonly FileBand[]): number => bands.reduce((sum, { files }) => sum + files, 0)

function histogram(bounds: readonly number[], bands: readonly FileBand[]): HTMLElement {
  const labels = [...bounds.map((bound) => `< ${size(bound)}`), 'larger']
  const counts = labels.map((_, i) => filesIn(bands.filter(({ band }) => band === i)))
  const columns = counts.map((files, i) =>
    withShare(
      h('li', '', h('span', '', files > 0 && count(files)), h('i', ''), labels[i]),
      files / Math.max(...counts),
    ),
  )
  const deletes = filesIn(bands.filter((band) => band.holds_deletes))
  const tally = `${counted(filesIn(bands) - deletes, 'data file')} and ${counted(deletes, 'delete file')}`
  return h('div', '', h('ol', 'histogram', ...columns), note(tally))
}

function part<Row>(
  title: string,
  section: SectionJson<Row> | undefined,
  draw: (rows: readonly Row[]) => DomChild,
): DomChild {
  return section && card(title, 'refusal' in section ? note(section.refusal.message) : draw(section.rows))
}

export async function tablePage({ main, parameters, signal }: Stage): Promise<void> {
  const name = { schema: parameters.get('schema') ?? '', name: parameters.get('name') ?? '' }
  const { table: about, files, ...detail } = await get<TableDetail>('table', name, signal)
  const columns = about.columns.map((one) => h('li', 'line spread', one.name, h('code', 'muted', one.type)))
  const facts = figures({ Owner: about.owner, Size: !about.is_view && size(about.bytes) }, 'facts')
  const left = h('div', 'stack', card('Columns', about.comment && note(about.comment), h('ul', 'fields', ...columns)))
  const right = h(
    'div',
    'stack',
    part('Lineage', detail.lineage, (descents) => lineage(name, descents)),
    files && part('File sizes', files.bands, (bands) => histogram(files.bounds, bands)),
    part('Snapshots', detail.snapshots, (rows) => (rows.length > 0 ? table(SNAPSHOTS, rows) : note('None yet.'))),
  )
  show(
    main,
    heading(`${name.schema}.${name.name}`, about.is_view && badge('view'), facts),
    h('div', 'columns narrow', left, right),
  )
}
