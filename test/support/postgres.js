import fs from 'node:fs/promises'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { PGlite } from '@electric-sql/pglite'

const { dependencies } = JSON.parse(await fs.readFile(new URL('../../package.json', import.meta.url), 'utf8'))
const SAVED = fileURLToPath(new URL(`../../.cache/pglite-${dependencies['@electric-sql/pglite']}.tar`, import.meta.url))

/** A PostgreSQL as initdb leaves it. That takes most of the time, so the first test saves its result for the others. */
export async function freshPostgres() {
  const saved = await fs.readFile(SAVED).catch(() => undefined)
  if (saved) return PGlite.create({ loadDataDir: new Blob([saved]) })
  const postgres = await PGlite.create()
  const dump = await postgres.dumpDataDir('none')
  await fs.mkdir(path.dirname(SAVED), { recursive: true })
  await fs.writeFile(`${SAVED}.${process.pid}`, Buffer.from(await dump.arrayBuffer()))
  await fs.rename(`${SAVED}.${process.pid}`, SAVED)
  return postgres
}
