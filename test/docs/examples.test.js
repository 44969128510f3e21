// Runs the manual's examples. CONTRIBUTING.md has the convention.
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { readConfiguration } from '../../dist/server/startup/configuration.js'
import { examplesOf, PAGES, textOf } from '../../scripts/harness/manual.js'
import { startTestGateway } from '../support/gateway.js'
import { TABLES, writeFiles } from './tables.js'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))
const CALL_OF_EXAMPLE = /\bexample\(\s*'([^']+)',\s*['`]([^'`$]+)/g

const claims = ['interop', 'scripts'].flatMap((folder) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith('.js'))
    .flatMap((name) => [...textOf(`${folder}/${name}`).matchAll(CALL_OF_EXAMPLE)])
    .map(([, page, start]) => ({ page, start })),
)
const isClaimedBy = (page, code) => (claim) => claim.page === page && code.startsWith(claim.start)

/** Configuration is loaded here even if it is also used elsewhere. */
const ownExamplesOf = (page) =>
  examplesOf(page).filter(
    ({ language, code }) => language !== 'text' && (language === 'yaml' || !claims.some(isClaimedBy(page, code))),
  )

const schemaOf = (page) => `page_${path.basename(page, '.md').toLowerCase().replaceAll('-', '_')}`
const codeOf = (page) => ownExamplesOf(page).flatMap(({ language, code }) => (/^(sql|js)$/.test(language) ? code : []))
const needs = (page, table) =>
  codeOf(page).some((code) => new RegExp(`\\b${table}\\b`).test(code)) &&
  !codeOf(page).some((code) => new RegExp(`create (external )?table ${table}\\b`, 'i').test(code))

t.setTimeout(600_000)
const folder = t.testdir({ warehouse: {}, lake: {} })
const warehouse = path.join(folder, 'warehouse')
writeFiles(warehouse, PAGES.filter((page) => needs(page, 'events')).map(schemaOf))
const gateway = await startTestGateway(t, { warehouse, geospatial: true })

/** A session in a schema of the page's own, but for programs, which do not name one. */
async function sessionFor(page) {
  const client = await gateway.connect()
  const schema = ownExamplesOf(page).some(({ language }) => language === 'js') ? 'public' : schemaOf(page)
  await client.query(`create schema if not exists ${schema}; set search_path = ${schema}, public`)
  for (const [table, statements] of Object.entries(TABLES)) {
    if (needs(page, table)) for (const sql of statements) await client.query(sql)
  }
  return { client, schema }
}

/** What differs from one warehouse to the next: the ids of snapshots and queries, paths, and what there was an hour ago. */
async function localised(sql, { client, schema }) {
  const ask = async (text) => (await client.query({ text, rowMode: 'array' })).rows[0][0]
  const replacements = [
    [/\b\d{19}\b/, () => ask('select snapshot_id from "orders$snapshots" order by committed_at')],
    [/\b[\da-f]{16}:[\da-f]{8}\b/, () => ask('select id from sys.query_live')],
    [/\/data(?=\/orders)/, () => path.join(warehouse, schema)],
    [/(?<=(as of|timestamp =>) now\(\) - interval ')[^']+/i, () => '0'],
  ]
  let local = sql
  for (const [pattern, find] of replacements) if (pattern.test(local)) local = local.replace(pattern, await find())
  return local
}

async function loadConfiguration(code) {
  const file = path.join(folder, 'lakewire.yaml')
  fs.writeFileSync(
    file,
    code.replace(/\$\{(\w+)\}/g, (_, name) => (name.endsWith('PORT') ? '5433' : 'from-the-environment')),
  )
  await readConfiguration(file)
}

/** The file lies inside the package, where `lakewire` and its dependencies can be imported. */
async function runProgram(code, { schema }, number) {
  const file = path.join(folder, `${schema}-${number}.js`)
  const quiet = 'const console = { log() {} }\n'
  fs.writeFileSync(file, quiet + code.replace(/'\.\/(\w+)'/g, (_, name) => JSON.stringify(path.join(folder, name))))
  await import(file)
}

/** The targets are the tests themselves, so here they only have to exist. */
function checkMake(code) {
  for (const line of code.trim().split('\n')) {
    if (!line.startsWith('make ')) throw new Error(`nothing runs this command: ${line}`)
    const plan = execFileSync('sh', ['-c', line.replace('make', 'make --dry-run')], { cwd: ROOT, encoding: 'utf8' })
    const [, runner, parts = ''] = /node (bench|interop)\/run\.js ([\w -]*?) ?(?:--|$)/m.exec(plan) ?? []
    for (const part of parts.match(/\S+/g) ?? []) fs.accessSync(path.join(ROOT, runner, 'parts', `${part}.js`))
  }
}

const RUNNERS = {
  async sql(code, session) {
    // One at a time, as psql sends them.
    for (const sql of code.split(/(?<=;)(?: *--.*)?\n/)) await session.client.query(await localised(sql, session))
  },
  js: runProgram,
  yaml: loadConfiguration,
  json: (code) => JSON.parse(code),
  sh: checkMake,
}

let count = 0
for (const page of PAGES.filter((one) => ownExamplesOf(one).length > 0)) {
  await t.test(page, async (t) => {
    const session = await sessionFor(page)
    for (const { language, code } of ownExamplesOf(page)) {
      const run = RUNNERS[language] ?? (() => Promise.reject(new Error(`nothing runs a block of "${language}"`)))
      await t.resolves(async () => run(code, session, count++), code.split('\n')[0])
    }
  })
}

await t.test('the example configuration loads', (t) => t.resolves(loadConfiguration(textOf('examples/lakewire.yaml'))))

await t.test('what another test asks for is there', async (t) => {
  const isMissing = (claim) => !examplesOf(claim.page).some(({ code }) => isClaimedBy(claim.page, code)(claim))
  t.same(claims.filter(isMissing), [])
})

await t.test('links lead somewhere, and the README to every page', async (t) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/^#+ |[^\w -]/g, '')
      .replaceAll(' ', '-')
  const broken = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? path.join(path.dirname(page), file) : page
      const isThere = fs.existsSync(path.join(ROOT, target))
      const isSound =
        isThere &&
        (!anchor ||
          textOf(target)
            .match(/^#+ .*/gm)
            .map(anchorOf)
            .includes(anchor))
      return isSound ? [] : `${page}: ${link}`
    }),
  )
  t.same(broken, [])
  t.same(
    PAGES.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`)),
    [],
  )
})
