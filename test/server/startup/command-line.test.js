import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import os from 'node:os'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import t from 'tap'
import { OPTIONS } from '../../../dist/session/settings/index.js'

const ROOT = fileURLToPath(new URL('../../..', import.meta.url))

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
t.teardown(() => fs.rmSync(folder, { recursive: true }))
fs.cpSync(path.join(ROOT, 'fixtures/sample'), path.join(folder, 'lake'), { recursive: true })

function start(args, env) {
  const program = path.join(ROOT, 'bin/lakewire.js')
  const child = spawn(process.execPath, [program, ...args], { cwd: folder, env: { ...process.env, ...env } })
  t.teardown(() => child.kill('SIGKILL'))
  return { child, stderr: text(child.stderr), exit: once(child, 'close').then(([status]) => status) }
}

async function run(...args) {
  const { child, stderr, exit } = start(args)
  return { stdout: await text(child.stdout), stderr: await stderr, status: await exit }
}

function configured(yaml) {
  fs.writeFileSync(path.join(folder, 'config.yaml'), yaml)
  return ['serve', 'lake', '--port', '0', '--config', 'config.yaml']
}

async function refuses(t, args, status, reason) {
  const result = await run(...args)
  t.has(result, { status, stdout: '' })
  t.match(result.stderr, /^lakewire: .*\n$/, 'one line')
  t.match(result.stderr, reason)
}

await t.test('--help and --version', async (t) => {
  const { version } = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json')))
  t.same(await run('--version'), { stdout: `lakewire ${version}\n`, stderr: '', status: 0 })
  t.match(await run('serve', '--help'), { stdout: /^Usage: lakewire serve/, status: 0 })
})

await t.test('a bad command line', async (t) => {
  await refuses(t, [], 2, 'no command given')
  await refuses(t, ['serve'], 2, 'no warehouse given')
  await refuses(t, ['serve', 'lake', '--colour'], 2, "unknown option '--colour'")
  await refuses(t, ['serve', 'lake', '--port', '70000'], 2, 'not "70000"')
})

await t.test('a bad configuration', async (t) => {
  await refuses(t, ['serve', 'lake', '--config', 'none.yaml'], 1, '"none.yaml": no such file')
  await refuses(t, configured('prot: 1'), 1, '"prot"')
  await refuses(t, configured('pools: {a: {max_memory: lots}}'), 1, 'pools.a.max_memory: expected a size')
  await refuses(t, configured('port: [1'), 1, 'line 1')
  await refuses(t, configured(`host: \${LAKEWIRE_UNSET}`), 1, 'LAKEWIRE_UNSET is not set')
  await refuses(t, configured('options: {max_fallback_rows: many}'), 1, '"max_fallback_rows": "many"')
})

await t.test('a gateway that cannot start', async (t) => {
  const taken = net.createServer().listen(0, '127.0.0.1')
  t.teardown(() => taken.close())
  await once(taken, 'listening')
  await refuses(t, ['serve', 'lake', '--port', `${taken.address().port}`], 1, 'the port is in use')
  await refuses(t, ['serve', 'lake', '--port', '0', '--host', '0.0.0.0'], 1, 'only loopback')
  await refuses(t, ['serve', 'nowhere', '--port', '0'], 1, /nowhere.* does not exist/)
})

await t.test('serves with its configuration until SIGINT, which stops a running query', async (t) => {
  const yaml = `port: 1\noptions:\n  max_fallback_rows: \${ROWS}\n  app.note: $\${ROWS}\n`
  const { child, stderr, exit } = start(configured(yaml), { ROWS: '12' })
  const printed = `${await once(child.stdout, 'data')}`
  const [url] = printed.split('\n')
  t.match(printed, /^postgresql:\/\/127\.0\.0\.1:\d+\/lake\nhttp:\/\/127\.0\.0\.1:\d+\/\n$/)
  const client = new pg.Client({ connectionString: url.replace('//', '//postgres@') }).on('error', () => {})
  await client.connect()
  const { rows } = await client.query("select current_setting('max_fallback_rows') a, current_setting('app.note') b")
  t.same(rows, [{ a: '12', b: `\${ROWS}` }])

  const running = client.query(new pg.Query('select a.id from orders a, orders b, orders c'))
  const failed = new Promise((resolve) => running.on('error', resolve).on('row', () => {}))
  await once(running, 'row')
  child.kill('SIGINT')
  t.ok(await failed)
  t.equal(await exit, 0)
  t.same(
    (await stderr)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).msg)
      .filter((message) => message !== 'statement ended'),
    ['ready', 'stopped'],
  )
})

await t.test('the manual lists every option as it is declared', async (t) => {
  const manual = fs.readFileSync(path.join(ROOT, 'docs/configuration.md'), 'utf8')
  const rows = [...OPTIONS].map(
    ([name, o]) => `| \`${name}\` | ${o.default || 'empty'} | ${o.level} | ${o.expects} | ${o.description} |\n`,
  )
  const unpadded = manual.replace(/ +/g, ' ').replace(/-{3,}/g, '-')
  t.match(unpadded, `| Option | Default | Level | Value | Meaning |\n| - | - | - | - | - |\n${rows.join('')}\n`)
})
