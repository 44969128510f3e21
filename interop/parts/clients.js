// Each client takes the same steps against the gateway and against a real PostgreSQL that holds the same tables,
// and must print the same for both.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import { scope, scratchFolder } from '../../scripts/harness/cleanup.js'
import { startGateway } from '../../scripts/harness/gateway.js'
import { choose } from '../../scripts/harness/parts.js'
import { connect, environmentFor, startPostgres } from '../../scripts/harness/postgres.js'
import { CLIENTS } from '../clients/clients.js'
import { stepsOf } from '../clients/steps.js'
import { check } from '../support/check.js'
import { runPython } from '../support/python.js'

const SAMPLE = new URL('../clients/sample.sql', import.meta.url)
const DEFINITIONS = new URL('../clients/definitions.sql', import.meta.url)

async function startReference() {
  const { address: maintenance } = await startPostgres({ max_parallel_workers_per_gather: 0 })
  await (await connect(maintenance)).query('create database lake')
  const address = { ...maintenance, database: 'lake' }
  await (await connect(address)).query(fs.readFileSync(SAMPLE, 'utf8'))
  return address
}

async function startGatewayOverCopy(reference) {
  const warehouse = scratchFolder('warehouse')
  await runPython('clients/write_sample.py', [warehouse], { env: environmentFor(reference) })
  return (await startGateway(warehouse)).address
}

function assertSameLines(actual, expected) {
  if (actual === expected) return
  const [actualLines, expectedLines] = [actual, expected].map((text) => [...text.split('\n'), '(the end)'])
  const index = expectedLines.findIndex((line, i) => line !== actualLines[i])
  assert.fail(`line ${index + 1}\nPostgreSQL: ${expectedLines[index]}\ngateway:    ${actualLines[index]}`)
}

async function checkClient(name, addresses) {
  const client = CLIENTS[name]
  const onReference = await client.open(addresses.reference)
  const onGateway = await client.open(addresses.gateway)
  console.log(`${name} ${(await onReference('version')).trim()}`)
  for (const step of stepsOf(client)) {
    await check(`${name}: ${step.name}`, async () => {
      const expected = await onReference(...step.command)
      assert.match(expected, step.shows, `even with PostgreSQL, the output lacks ${step.shows}:\n${expected}`)
      assertSameLines(await onGateway(...step.command), expected)
    })
  }
}

export default async function clients(options) {
  const names = choose('client', Object.keys(CLIENTS), options.clients)
  const reference = await startReference()
  const gateway = await startGatewayOverCopy(reference)
  for (const address of [reference, gateway]) await (await connect(address)).query(fs.readFileSync(DEFINITIONS, 'utf8'))
  for (const name of names) {
    await scope(() => checkClient(name, { reference, gateway })).catch((error) =>
      check(`${name}: set-up`, () => Promise.reject(error)),
    )
  }
}
