import type { PoolSample } from '../shapes.js'
import { h, svg } from './dom.js'
import { clock } from './format.js'

export type Series = Readonly<{
  title: string
  /** The class that gives it its colour. */
  tone: string
  of(sample: PoolSample): number
  format(value: number): string
}>

const LEAST_SPAN_MS = 60_000

/** A step chart that ends at the newest sample. It is drawn in a unit square, which the style sheet stretches. */
export function chart({ title, tone, of, format }: Series, samples: readonly PoolSample[], now: string): HTMLElement {
  const end = samples.at(-1)?.at ?? Date.now()
  const span = Math.max(end - (samples[0]?.at ?? end), LEAST_SPAN_MS)
  const peak = Math.max(0, ...samples.map(of))
  const x = ({ at }: PoolSample): string => (1 - (end - at) / span).toFixed(4)
  const y = (sample: PoolSample): string => (1 - of(sample) / (peak || 1)).toFixed(4)
  const [first, ...rest] = samples
  const line = first && `M${x(first)},${y(first)}${rest.map((sample) => `V${y(sample)}H${x(sample)}`).join('')}`
  const drawing = svg(
    'svg',
    { viewBox: '0 0 1 1', preserveAspectRatio: 'none', role: 'img', 'aria-label': `${title}, at most ${format(peak)}` },
    svg('path', { class: 'grid', d: 'M0,0H1M0,0.5H1M0,1H1' }),
    first && svg('path', { class: 'area', d: `${line}V1H${x(first)}Z` }),
    first && svg('path', { class: 'trace', d: line }),
  )
  return h(
    'figure',
    `chart ${tone}`,
    h('figcaption', '', h('span', 'muted', title), h('strong', '', now), h('span', 'peak', `peak ${format(peak)}`)),
    drawing,
    h('div', 'axis', h('span', '', clock(end - span)), h('span', '', clock(end))),
  )
}
