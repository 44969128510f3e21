import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { openEmbeddedPostgres } from './harness.js'

async function startAndAsk() {
  const { embedded, value } = await openEmbeddedPostgres()
  return value('select current_database()').finally(() => embedded.close())
}

t.test('the data directory is saved, reused, and made anew when damaged', async (t) => {
  process.env.XDG_CACHE_HOME = t.testdir()
  const folder = path.join(process.env.XDG_CACHE_HOME, 'lakewire')
  t.equal(await startAndAsk(), 'lake')
  const [name, ...others] = fs.readdirSync(folder)
  t.same(others, [])
  const file = path.join(folder, name)
  const { ino } = fs.statSync(file)
  t.equal(await startAndAsk(), 'lake')
  t.equal(fs.statSync(file).ino, ino)

  const damaged = fs.readFileSync(file).fill(0, 100_000, 100_100)
  fs.writeFileSync(file, damaged)
  t.equal(await startAndAsk(), 'lake')
  t.notOk(fs.readFileSync(file).equals(damaged))
})

t.test('a cache folder that cannot be made does no harm', async (t) => {
  process.env.XDG_CACHE_HOME = path.join(t.testdir({ file: '' }), 'file')
  t.equal(await startAndAsk(), 'lake')
})
