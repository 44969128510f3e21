// Iceberg's own CatalogTests and ViewCatalogTests pass against our catalog wherever they do against the reference server.
import assert from 'node:assert/strict'
import path from 'node:path'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { cached, ROOT } from '../../scripts/harness/install.js'
import { run } from '../../scripts/harness/processes.js'
import { jars, startRestCatalog } from '../spark/tools.js'
import { check } from '../support/check.js'

const HERE = path.join(ROOT, 'interop/catalog-tests')
const MIN_PASSES = 130

/** docs/rest-catalog.md gives the reasons. */
const EXCEPTIONS = [
  'Tables.testCompleteReplaceTransaction',
  'Tables.testCompleteCreateOrReplaceTransactionReplace',
  'Tables.testLoadTableWithMissingMetadataFile',
]

async function classPath() {
  const [pom, source] = ['pom.xml', 'Conformance.java'].map((name) => path.join(HERE, name))
  const iceberg = `${await jars()}/catalog/*`
  const pathIn = (folder) => [folder, iceberg, `${folder}/*`].join(path.delimiter)
  const folder = await cached('interop/catalog-tests', [pom, source], async (target) => {
    await run('mvn', ['--quiet', '--file', pom, 'dependency:copy-dependencies', `-DoutputDirectory=${target}`], {
      cwd: target,
    })
    await run('javac', ['-cp', pathIn(target), '-d', target, source])
  })
  return pathIn(folder)
}

async function outcomesAt(uri, warehouse) {
  const printed = await run('nice', [
    'java',
    '-XX:TieredStopAtLevel=1',
    '-cp',
    await classPath(),
    'Conformance',
    uri,
    warehouse,
  ])
  const lines = printed.trimEnd().split('\n')
  return new Map(
    lines
      .map((line) => line.split('\t'))
      .map(([name, status, failure]) => [name, { passed: status === 'SUCCESSFUL', failure }]),
  )
}

export default async function catalogTests() {
  const [folder, warehouse] = [scratchFolder('reference'), scratchFolder('served')]
  const [reference, gateway] = await Promise.all([startRestCatalog(folder), startGateway(warehouse), classPath()])
  const [theirs, ours] = await Promise.all([
    outcomesAt(reference, `${folder}/warehouse`),
    outcomesAt(`${gateway.httpUrl}iceberg`, warehouse),
  ])
  for (const suite of ['Tables', 'Views']) {
    const names = [...theirs.keys()].filter((name) => name.startsWith(suite))
    const passes = (outcomes) => names.filter((name) => outcomes.get(name).passed).length
    console.log(`${suite}: of ${names.length}, ${passes(ours)} pass here and ${passes(theirs)} against the reference`)
  }
  const expected = [...theirs.keys()].filter((name) => theirs.get(name).passed)
  await check('the tests ran against the reference', () => assert.ok(expected.length >= MIN_PASSES))
  for (const name of expected) {
    const { passed, failure } = ours.get(name)
    if (EXCEPTIONS.includes(name)) await check(`${name} is still an exception`, () => assert.ok(!passed))
    else await check(name, () => assert.ok(passed, failure?.slice(0, 600)))
  }
}
