// Usage: node scripts/run-demo.js [flags of lakewire serve]
// Serves a scratch demo warehouse until interrupted, and says what to try.
import fs from 'node:fs'
import path from 'node:path'
import { scope, scratchFolder } from './harness/cleanup.js'
import { startGateway } from './harness/gateway.js'
import { ROOT } from './harness/install.js'
import { run } from './harness/processes.js'

async function serveDemo(flags) {
  const warehouse = path.join(scratchFolder('demo'), 'warehouse')
  console.log(`Writing the demo warehouse to ${warehouse}`)
  await run(process.execPath, [path.join(ROOT, 'demo/make-warehouse.js'), warehouse])

  const gateway = await startGateway(warehouse, { flags: ['--http-port', '0', ...flags], showErrors: true })
  const query = fs.readFileSync(path.join(ROOT, 'demo/query.sql'), 'utf8').trim()
  console.log(`\nLakewire is ready. In another terminal:\n\n  psql ${gateway.url}\n`)
  console.log(`A query to try:\n\n${query.replace(/^(?=.)/gm, '  ')}\n`)
  console.log(`The console:\n\n  ${gateway.httpUrl}\n`)
  console.log('Ctrl-C stops the gateway and removes the warehouse.')
  return gateway.exitStatus
}

try {
  process.exitCode = (await scope(() => serveDemo(process.argv.slice(2)))) === 0 ? 0 : 1
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
