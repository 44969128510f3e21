// The manual names files and folders of the source, which may move.
import fs from 'node:fs'
import t from 'tap'
import { PAGES, textOf } from '../../scripts/harness/manual.js'

const ROOT = new URL('../../', import.meta.url)
const AREAS = fs.readdirSync(new URL('lib', ROOT)).filter((name) => !name.includes('.'))
const PATH = new RegExp(`\`((?:lib|test|scripts|bench|interop|fixtures|${AREAS.join('|')})/[\\w./-]*)\``, 'g')

for (const page of new Set([...PAGES, 'CONTRIBUTING.md'])) {
  const paths = [...textOf(page).matchAll(PATH)].map(([, path]) => path)
  const missing = paths.filter((path) => ![path, `lib/${path}`].some((place) => fs.existsSync(new URL(place, ROOT))))
  if (paths.length > 0) t.strictSame(missing, [], page)
}

const rows = [...textOf('docs/architecture.md').matchAll(/^\| `(\w+)` \|[^|]*\| ([a-z, -]+) \|$/gm)]
const listed = rows.flatMap(([, area, parts]) => parts.split(', ').map((part) => `${area}/${part}`))
const present = AREAS.flatMap((area) => fs.readdirSync(new URL(`lib/${area}`, ROOT)).map((part) => `${area}/${part}`))
t.strictSame(listed.sort(), present.sort(), 'the table of areas lists every part')
